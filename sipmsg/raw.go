package sipmsg

// A RawRequest is a [Request] that needs no SIP stack. Get one from [ParseRequest] or
// [NewRequest], and do not copy it.
type RawRequest struct {
	method, uri string
	origin      Origin
	content
}

// NewRequest returns a request with the given parts, for a program that has its messages as
// strings. Unlike a [Sender], it takes any header and adds none.
func NewRequest(parts Outgoing, origin Origin) (*RawRequest, error) {
	if err := checkRequestLine(parts.Method, parts.URI); err != nil {
		return nil, err
	}
	req := &RawRequest{method: parts.Method, uri: parts.URI, origin: origin}
	if err := req.fill(parts.Headers, parts.Body); err != nil {
		return nil, err
	}
	return req, nil
}

func (r *RawRequest) reset() {
	r.method, r.uri, r.origin = "", "", Origin{}
	r.content.reset()
}

// Method returns the method.
func (r *RawRequest) Method() string { return r.method }

// RequestURI returns the URI of the start line.
func (r *RawRequest) RequestURI() string { return r.uri }

// Origin returns the origin that the request was made with.
func (r *RawRequest) Origin() Origin { return r.origin }

// SetRequestURI replaces the URI of the start line.
func (r *RawRequest) SetRequestURI(uri string) error {
	if _, err := ParseURI(uri); err != nil {
		return err
	}
	r.uri = uri
	return nil
}

// AppendTo appends the request's bytes, edits included, with a true Content-Length.
func (r *RawRequest) AppendTo(buf []byte) []byte {
	return r.appendContent(r.appendRequestLine(buf))
}

// AppendVerbatim is [RawRequest.AppendTo] for a proxy: each header line that was not edited is
// written as it came, with its spacing and its folds. Only a bare LF becomes CRLF.
func (r *RawRequest) AppendVerbatim(buf []byte) []byte {
	return r.appendVerbatim(r.appendRequestLine(buf))
}

func (r *RawRequest) appendRequestLine(buf []byte) []byte {
	buf = append(append(buf, r.method...), ' ')
	return append(append(buf, r.uri...), " "+version+"\r\n"...)
}

// String returns the text that [RawRequest.AppendTo] writes.
func (r *RawRequest) String() string { return string(r.AppendTo(nil)) }

// A RawResponse is a [Response] that needs no SIP stack. Get one from [ParseResponse] or
// [NewResponse], and do not copy it.
type RawResponse struct {
	code   int
	reason string
	start  string // the status line, if it was read
	content
}

// NewResponse returns a response with the given parts, for a program that has its messages as
// strings. Unlike [Reply.AppendTo], it takes any header and adds none.
func NewResponse(parts Reply) (*RawResponse, error) {
	if err := checkStatusLine(parts.Code, parts.Reason); err != nil {
		return nil, err
	}
	res := &RawResponse{code: parts.Code, reason: parts.Reason}
	if err := res.fill(parts.Headers, parts.Body); err != nil {
		return nil, err
	}
	return res, nil
}

func (r *RawResponse) reset() {
	r.code, r.reason, r.start = 0, "", ""
	r.content.reset()
}

// Code returns the status code.
func (r *RawResponse) Code() int { return r.code }

// Reason returns the reason phrase.
func (r *RawResponse) Reason() string { return r.reason }

// AppendTo appends the response's bytes, edits included, with a true Content-Length.
func (r *RawResponse) AppendTo(buf []byte) []byte {
	return r.appendContent(appendStatusLine(buf, r.code, r.reason))
}

// AppendVerbatim is like [RawRequest.AppendVerbatim].
func (r *RawResponse) AppendVerbatim(buf []byte) []byte {
	if r.start == "" {
		return r.AppendTo(buf)
	}
	return r.appendVerbatim(append(append(buf, r.start...), "\r\n"...))
}

// String returns the text that [RawResponse.AppendTo] writes.
func (r *RawResponse) String() string { return string(r.AppendTo(nil)) }
