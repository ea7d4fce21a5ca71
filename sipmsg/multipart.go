package sipmsg

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"io"
	"maps"
	"mime/multipart"
	"mime/quotedprintable"
	"slices"
	"strings"
)

// A Part is a body, or one part of a multipart body (RFC 2046, Section 5.1), with the headers
// that describe it.
type Part struct {
	Headers []Header
	Body    []byte
}

// Value returns the first line of the named header, or "".
func (p Part) Value(name string) string {
	return firstValue(p.Headers, name)
}

// MediaType returns the part's Content-Type in lower case, without parameters. A part with none
// is text/plain.
func (p Part) MediaType() string {
	head, _, _ := strings.Cut(p.Value("Content-Type"), ";")
	kind, subtype, ok := strings.Cut(strings.ToLower(head), "/")
	if !ok {
		return "text/plain"
	}
	return trim(kind) + "/" + trim(subtype)
}

// Parts returns the body of a message as a flat list. A plain body is one part and an empty one
// is none. A multipart body gives all the parts inside it that are not multipart themselves,
// with base64 and quoted-printable undone.
func Parts(m Message) ([]Part, error) {
	return Parser{}.Parts(m)
}

// FindPart returns the first of a message's [Parts] that has one of the media types.
func FindPart(m Message, mediaTypes ...string) (part Part, found bool, err error) {
	return Parser{}.FindPart(m, mediaTypes...)
}

// Parts is the function [Parts] with p's limits.
func (p Parser) Parts(m Message) ([]Part, error) {
	whole := Part{Body: m.Body()}
	if len(whole.Body) == 0 {
		return nil, nil
	}
	for _, name := range [...]string{"Content-Type", "Content-Disposition", "Content-ID"} {
		value, err := Single(m, name)
		if err != nil {
			return nil, err
		}
		if value != "" {
			whole.Headers = append(whole.Headers, Header{name, value})
		}
	}
	walk := partWalk{limits: p}
	if err := walk.visit(whole, 0); err != nil {
		return nil, err
	}
	return walk.leaves, nil
}

// FindPart is the function [FindPart] with p's limits.
func (p Parser) FindPart(m Message, mediaTypes ...string) (part Part, found bool, err error) {
	parts, err := p.Parts(m)
	for _, part := range parts {
		has := part.MediaType()
		if slices.ContainsFunc(mediaTypes, func(wanted string) bool { return equalFold(has, wanted) }) {
			return part, true, nil
		}
	}
	return Part{}, false, err
}

type partWalk struct {
	limits  Parser
	leaves  []Part
	parts   int
	headers int
}

func (w *partWalk) visit(part Part, depth int) error {
	if !strings.HasPrefix(part.MediaType(), "multipart/") {
		w.leaves = append(w.leaves, part)
		return nil
	}
	if depth >= w.limits.maxDepth() {
		return tooLarge("multipart body", "MaxDepth", w.limits.maxDepth())
	}
	if len(part.Body) > w.limits.maxBytes() {
		return tooLarge("multipart body", "MaxBytes", w.limits.maxBytes())
	}
	_, params, err := CutParams(part.Value("Content-Type"))
	if err != nil {
		return inHeader("Content-Type", err)
	}
	boundary, _ := params.Get("boundary")
	if boundary == "" {
		return malformed("multipart body", "Content-Type names no boundary")
	}
	// mime/multipart would take a body that stops amid a part's headers for a whole one.
	if !bytes.Contains(part.Body, []byte("--"+boundary+"--")) {
		return malformed("multipart body", "no closing boundary %.64q", boundary)
	}
	for reader := multipart.NewReader(bytes.NewReader(part.Body), boundary); ; {
		inner, more, err := w.next(reader)
		if err != nil || !more {
			return err
		}
		if err := w.visit(inner, depth+1); err != nil {
			return err
		}
	}
}

func (w *partWalk) next(reader *multipart.Reader) (part Part, more bool, err error) {
	raw, err := reader.NextRawPart()
	// Only a bare io.EOF is the closing boundary: a wrapped one is a body that was cut short.
	if err == io.EOF {
		return Part{}, false, nil
	}
	if w.parts++; w.parts > w.limits.maxParts() {
		return Part{}, false, tooLarge("multipart body", "MaxParts", w.limits.maxParts())
	}
	if err == nil {
		for _, name := range slices.Sorted(maps.Keys(raw.Header)) {
			for _, value := range raw.Header[name] {
				part.Headers = append(part.Headers, Header{name, value})
			}
		}
		w.headers += len(part.Headers)
		part.Body, err = io.ReadAll(part.decoded(raw))
	}
	if w.headers > w.limits.maxHeaders() || err == multipart.ErrMessageTooLarge {
		return Part{}, false, tooLarge("multipart body", "MaxHeaders", w.limits.maxHeaders())
	}
	if err != nil {
		return Part{}, false, malformed("multipart body", "part %d: %.96q", w.parts, err)
	}
	return part, true, nil
}

// decoded undoes the part's transfer encoding, and removes the header that no longer holds.
func (p *Part) decoded(r io.Reader) io.Reader {
	const name = "Content-Transfer-Encoding"
	switch strings.ToLower(p.Value(name)) {
	case "base64":
		r = base64.NewDecoder(base64.StdEncoding, r)
	case "quoted-printable":
		r = quotedprintable.NewReader(r)
	default:
		return r
	}
	p.Headers = slices.DeleteFunc(p.Headers, func(h Header) bool { return h.Name == name })
	return r
}

// Multipart writes parts as one body, with a subtype such as "mixed". The boundary is random, so
// no text in a part can end it.
func Multipart(subtype string, parts ...Part) (contentType string, body []byte, err error) {
	return MultipartWith(rand.Text(), subtype, parts...)
}

// MultipartWith is [Multipart] with a boundary of your own, for a body that must be the same each
// time. It refuses one that a part holds.
func MultipartWith(boundary, subtype string, parts ...Part) (contentType string, body []byte, err error) {
	if !IsToken(subtype) || len(parts) == 0 {
		return "", nil, malformed("multipart body", "subtype %.64q with %d parts", subtype, len(parts))
	}
	const longest = 70 // RFC 2046, Section 5.1.1
	if !IsToken(boundary) || len(boundary) > longest {
		return "", nil, malformed("multipart body", "the boundary %.64q is not a token of up to %d bytes", boundary, longest)
	}
	for i, part := range parts {
		if bytes.Contains(part.Body, []byte("--"+boundary)) {
			return "", nil, malformed("multipart body", "part %d holds the boundary", i+1)
		}
		body = append(body, "--"+boundary+"\r\n"...)
		for _, h := range part.Headers {
			if err := h.Validate(); err != nil {
				return "", nil, err
			}
			body = appendHeader(body, h.Name, h.Value)
		}
		body = append(append(append(body, "\r\n"...), part.Body...), "\r\n"...)
	}
	return "multipart/" + subtype + ";boundary=" + boundary, append(body, "--"+boundary+"--\r\n"...), nil
}
