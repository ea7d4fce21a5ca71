package sipmsg

import (
	"strconv"

	"github.com/sipguard/sipguard/internal/adapter/stateless"
)

// A Reply is a response to send, as plain data. An adapter turns it into its stack's type, and
// [Reply.AppendTo] into bytes. Either adds the headers that come from the request, and
// Content-Length.
type Reply struct {
	Code    int
	Reason  string
	Headers []Header
	Body    []byte

	// ToTag is the tag to add if the request's To header has none. Leave it empty unless the
	// reply starts a dialog or follows a provisional one.
	ToTag string
}

// Value returns the first line of the named header, or "".
func (r Reply) Value(name string) string {
	return firstValue(r.Headers, name)
}

func firstValue(headers []Header, name string) string {
	for _, h := range headers {
		if SameName(h.Name, name) {
			return h.Value
		}
	}
	return ""
}

// Validate refuses a reply that could not be written as it is meant: a code outside 100 to 699,
// CR, LF or NUL in any text, a body with no Content-Type, or a header that the writer adds.
func (r Reply) Validate() error {
	if err := checkStatusLine(r.Code, r.Reason); err != nil {
		return err
	}
	if r.ToTag != "" && !IsToken(r.ToTag) {
		return malformed("reply", "the To tag %.64q is not a token", r.ToTag)
	}
	return checkContent(r.Headers, r.Body, "Via", "From", "To", "Call-ID", "CSeq", "Content-Length")
}

func checkContent(headers []Header, body []byte, addedByWriter ...string) error {
	for _, h := range headers {
		if err := h.Validate(); err != nil {
			return err
		}
		name := longName(h.Name)
		for _, added := range addedByWriter {
			if equalFold(name, added) {
				return malformed("message", "%s is added when the message is written", added)
			}
		}
	}
	if len(body) > 0 && firstValue(headers, "Content-Type") == "" {
		return malformed("message", "a body with no Content-Type")
	}
	return nil
}

// AppendTo appends the bytes of the response to req, and allocates nothing if buf has room.
//
// It copies Via, From, To, Call-ID and CSeq (RFC 3261, Section 8.2.6), Timestamp into a 100, and
// Record-Route into a response that can start a dialog. It notes the request's origin in the top
// Via. The To tag is the same for every copy of a request, as a server without transactions needs
// it to be (Section 8.2.7). An ACK has no response, so that is an error.
func (r Reply) AppendTo(buf []byte, req Request) ([]byte, error) {
	if err := r.Validate(); err != nil {
		return nil, err
	}
	if req.Method() == "ACK" {
		return nil, malformed("reply", "an ACK is never answered")
	}
	buf = appendStatusLine(buf, r.Code, r.Reason)
	buf, err := appendVias(buf, req)
	if err != nil {
		return nil, err
	}
	if buf, err = r.appendDialog(buf, req); err != nil {
		return nil, err
	}
	for _, h := range r.Headers {
		buf = appendHeader(buf, h.Name, h.Value)
	}
	return append(appendEnd(buf, len(r.Body)), r.Body...), nil
}

// appendDialog copies the headers that tie a response to its request's dialog.
func (r Reply) appendDialog(buf []byte, req Request) ([]byte, error) {
	var values [4]string
	raw, isRaw := req.(*RawRequest) // it takes no line that could break
	for i, name := range [...]string{"From", "To", "Call-ID", "CSeq"} {
		if isRaw {
			if lines := raw.Values(name); len(lines) == 1 && lines[0] != "" {
				values[i] = lines[0]
				continue
			}
		}
		value, err := required(req, name)
		if err == nil {
			err = checkReceived(name, value)
		}
		if err != nil {
			return nil, err
		}
		values[i] = value
	}
	from, to, callID, cseq := values[0], values[1], values[2], values[3]

	buf = append(append(buf, "From: "...), from...)
	buf = append(append(buf, "\r\nTo: "...), to...)
	switch {
	case r.Code == 100 || hasTag(to):
	case r.ToTag != "":
		buf = append(append(buf, ";tag="...), r.ToTag...)
	default:
		buf = strconv.AppendUint(append(buf, ";tag="...), stateless.Tag(callID, from), 32)
	}
	buf = append(append(buf, "\r\nCall-ID: "...), callID...)
	buf = append(append(append(buf, "\r\nCSeq: "...), cseq...), "\r\n"...)
	switch {
	case r.Code == 100:
		return appendCopies(buf, "Timestamp", req.Values("Timestamp"))
	case r.Code < 300 && req.Method() != "REGISTER":
		return appendCopies(buf, "Record-Route", req.Values("Record-Route"))
	}
	return buf, nil
}

func appendCopies(buf []byte, name string, values []string) ([]byte, error) {
	for _, value := range values {
		if err := checkReceived(name, value); err != nil {
			return nil, err
		}
		buf = appendHeader(buf, name, value)
	}
	return buf, nil
}

// appendEnd appends Content-Length and the empty line that ends the headers.
func appendEnd(buf []byte, bodyLen int) []byte {
	if bodyLen == 0 {
		return append(buf, "Content-Length: 0\r\n\r\n"...)
	}
	buf = strconv.AppendInt(append(buf, "Content-Length: "...), int64(bodyLen), 10)
	return append(buf, "\r\n\r\n"...)
}
