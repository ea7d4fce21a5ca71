package sipmsg

import (
	"cmp"
	"strings"
)

// A Parser reads messages and multipart bodies within limits. Past one, the error wraps
// [ErrTooLarge]. The zero value has the default limits, and is what the functions of the same
// names use.
type Parser struct {
	MaxBytes   int // of a message or a multipart body; default 1 MiB
	MaxHeaders int // header lines, continuation lines included; default 1,000
	MaxParts   int // parts of a multipart body, at all depths; default 32
	MaxDepth   int // multipart bodies inside one another; default 3
}

func (p Parser) maxBytes() int   { return cmp.Or(p.MaxBytes, 1<<20) }
func (p Parser) maxHeaders() int { return cmp.Or(p.MaxHeaders, 1000) }
func (p Parser) maxParts() int   { return cmp.Or(p.MaxParts, 32) }
func (p Parser) maxDepth() int   { return cmp.Or(p.MaxDepth, 3) }

// Parse reads one message, and returns a *[RawRequest] of unknown origin or a *[RawResponse].
// The result does not point into data.
//
// It checks the start line, the shape of each header line and Content-Length, and that From, To,
// Call-ID and CSeq are not repeated. It leaves values to whoever reads them. Lines may end in LF.
// With no Content-Length the body is the rest of data, and bytes beyond one are ignored, as in a
// datagram (RFC 3261, Section 18.3).
func Parse(data []byte) (Message, error) {
	return Parser{}.Parse(data)
}

// ParseRequest is like [Parse] for a request that came from origin.
func ParseRequest(data []byte, origin Origin) (*RawRequest, error) {
	return Parser{}.ParseRequest(data, origin)
}

// ParseResponse is like [Parse] for a response.
func ParseResponse(data []byte) (*RawResponse, error) {
	return Parser{}.ParseResponse(data)
}

// Parse is the function [Parse] with p's limits.
func (p Parser) Parse(data []byte) (Message, error) {
	start, in, err := p.open(data)
	if err != nil {
		return nil, err
	}
	var m Message
	if isStatusLine(start) {
		m, err = in.response(start)
	} else {
		m, err = in.request(start, Origin{})
	}
	if err != nil {
		return nil, err
	}
	return m, nil
}

// ParseRequest is the function [ParseRequest] with p's limits.
func (p Parser) ParseRequest(data []byte, origin Origin) (*RawRequest, error) {
	start, in, err := p.open(data)
	if err != nil {
		return nil, err
	}
	return in.request(start, origin)
}

// ParseRequestInto is like [Parser.ParseRequest], but reuses the memory of req, for a loop that
// reads one request after another. Strings from the request that req held before stay valid, and
// the slices that its Values returned do not. After an error req is empty.
func (p Parser) ParseRequestInto(req *RawRequest, data []byte, origin Origin) error {
	req.reset()
	start, in, err := p.open(data)
	if err == nil {
		err = in.fillRequest(req, start, origin)
	}
	if err != nil {
		req.reset()
	}
	return err
}

// ParseResponse is the function [ParseResponse] with p's limits.
func (p Parser) ParseResponse(data []byte) (*RawResponse, error) {
	start, in, err := p.open(data)
	if err != nil {
		return nil, err
	}
	return in.response(start)
}

// ParseResponseInto is like [Parser.ParseRequestInto] for a response.
func (p Parser) ParseResponseInto(res *RawResponse, data []byte) error {
	res.reset()
	start, in, err := p.open(data)
	if err == nil {
		err = in.fillResponse(res, start)
	}
	if err != nil {
		res.reset()
	}
	return err
}

// open returns the start line and a reader for what follows. Empty lines in front are
// keep-alives (RFC 3261, Section 7.5).
func (p Parser) open(data []byte) (string, lineReader, error) {
	if len(data) > p.maxBytes() {
		return "", lineReader{}, tooLarge("message", "MaxBytes", p.maxBytes())
	}
	for len(data) > 0 && (data[0] == '\r' || data[0] == '\n') {
		data = data[1:]
	}
	start, rest, _ := cut(string(data), '\n')
	return strings.TrimSuffix(start, "\r"), lineReader{rest: rest, number: 1, maxHeaders: p.maxHeaders()}, nil
}
