package sipmsg

import (
	"slices"
)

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
	r.names, r.values, r.keys, r.body = r.names[:0], r.values[:0], r.keys[:0], ""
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
	buf = append(append(buf, r.method...), ' ')
	buf = append(append(buf, r.uri...), " "+version+"\r\n"...)
	return r.appendContent(buf)
}

// String returns the text that [RawRequest.AppendTo] writes.
func (r *RawRequest) String() string { return string(r.AppendTo(nil)) }

// A RawResponse is a [Response] that needs no SIP stack. Get one from [ParseResponse] or
// [NewResponse], and do not copy it.
type RawResponse struct {
	code   int
	reason string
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

// Code returns the status code.
func (r *RawResponse) Code() int { return r.code }

// Reason returns the reason phrase.
func (r *RawResponse) Reason() string { return r.reason }

// AppendTo appends the response's bytes, edits included, with a true Content-Length.
func (r *RawResponse) AppendTo(buf []byte) []byte {
	return r.appendContent(appendStatusLine(buf, r.code, r.reason))
}

// String returns the text that [RawResponse.AppendTo] writes.
func (r *RawResponse) String() string { return string(r.AppendTo(nil)) }

// usualHeaders is how many lines a message can have before it costs another allocation.
const usualHeaders = 18

// content is the headers and the body. Names and values are kept apart so that Values can return
// a part of values, and an edit never changes what such a part shows.
type content struct {
	names, values []string
	keys          []byte // the nameKey of each line
	body          string

	room    [2][usualHeaders]string
	keyRoom [usualHeaders]byte
}

func (c *content) fill(headers []Header, body []byte) error {
	c.body = string(body)
	for _, h := range headers {
		if err := c.AddHeader(h.Name, h.Value); err != nil {
			return err
		}
	}
	return nil
}

func (c *content) add(name, value string) {
	if c.names == nil {
		c.names, c.values, c.keys = c.room[0][:0], c.room[1][:0], c.keyRoom[:0]
	}
	c.names = append(c.names, name)
	c.values = append(c.values, value)
	c.keys = append(c.keys, nameKey(name))
}

// Values returns the lines of the named header, as [Message] describes.
func (c *content) Values(name string) []string {
	var found []string
	key, first := nameKey(name), 0
	for i, k := range c.keys {
		if k != key || c.names[i] != name && !SameName(c.names[i], name) {
			continue
		}
		if found == nil {
			first = i
		}
		if i == first+len(found) {
			found = c.values[first : i+1 : i+1]
		} else {
			found = append(found, c.values[i])
		}
	}
	return found
}

// AddHeader adds a line at the end of the headers.
func (c *content) AddHeader(name, value string) error {
	if err := (Header{name, value}).Validate(); err != nil {
		return err
	}
	c.add(name, trim(value))
	return nil
}

// PrependHeader adds a line above the others of its name.
func (c *content) PrependHeader(name, value string) error {
	i := slices.IndexFunc(c.names, func(n string) bool { return SameName(n, name) })
	if i < 0 {
		return c.AddHeader(name, value)
	}
	if err := (Header{name, value}).Validate(); err != nil {
		return err
	}
	c.names, c.keys = slices.Insert(c.names, i, name), slices.Insert(c.keys, i, nameKey(name))
	c.values = slices.Insert(slices.Clip(c.values), i, trim(value))
	return nil
}

// RemoveHeader removes every line of the named header.
func (c *content) RemoveHeader(name string) {
	if c.Values(name) == nil {
		return
	}
	names, values := c.names, c.values
	c.names, c.values, c.keys = c.names[:0], make([]string, 0, len(values)), c.keys[:0]
	for i, n := range names {
		if !SameName(n, name) {
			c.add(n, values[i])
		}
	}
}

// Headers returns a copy of all header lines, in order and named as they were written.
func (c *content) Headers() []Header {
	headers := make([]Header, len(c.names))
	for i, name := range c.names {
		headers[i] = Header{name, c.values[i]}
	}
	return headers
}

// Body returns a copy of the body, or nil if it is empty.
func (c *content) Body() []byte {
	if c.body == "" {
		return nil
	}
	return []byte(c.body)
}

func (c *content) appendContent(buf []byte) []byte {
	for i, name := range c.names {
		if !SameName(name, "Content-Length") {
			buf = appendHeader(buf, name, c.values[i])
		}
	}
	return append(appendEnd(buf, len(c.body)), c.body...)
}
