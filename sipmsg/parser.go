package sipmsg

import (
	"cmp"
	"strconv"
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

// open returns the start line and a reader for what follows. Empty lines in front are
// keep-alives (RFC 3261, Section 7.5).
func (p Parser) open(data []byte) (string, lineReader, error) {
	if len(data) > p.maxBytes() {
		return "", lineReader{}, tooLarge("message", "MaxBytes", p.maxBytes())
	}
	for len(data) > 0 && (data[0] == '\r' || data[0] == '\n') {
		data = data[1:]
	}
	start, rest, _ := strings.Cut(string(data), "\n")
	return strings.TrimSuffix(start, "\r"), lineReader{rest: rest, number: 1, maxHeaders: p.maxHeaders()}, nil
}

// A lineReader works through the text after a start line, which is line 1.
type lineReader struct {
	rest       string
	number     int
	maxHeaders int
}

func (in *lineReader) request(start string, origin Origin) (*RawRequest, error) {
	req := new(RawRequest)
	if err := in.fillRequest(req, start, origin); err != nil {
		return nil, err
	}
	return req, nil
}

func (in *lineReader) fillRequest(req *RawRequest, start string, origin Origin) (err error) {
	if req.method, req.uri, err = parseRequestLine(start); err != nil {
		return err
	}
	req.origin = origin
	return in.content(&req.content)
}

func (in *lineReader) response(start string) (*RawResponse, error) {
	code, reason, err := parseStatusLine(start)
	if err != nil {
		return nil, err
	}
	res := &RawResponse{code: code, reason: reason, start: start}
	if err := in.content(&res.content); err != nil {
		return nil, err
	}
	return res, nil
}

func (in *lineReader) content(c *content) error {
	if err := in.headers(c); err != nil {
		return err
	}
	if err := checkSingles(c); err != nil {
		return err
	}
	length, err := bodyLength(c.Values("Content-Length"), len(in.rest))
	c.body = in.rest[:length]
	return err
}

func checkSingles(c *content) error {
	var seen, repeated [256]bool
	for _, key := range c.keys {
		seen[key], repeated[key] = true, seen[key]
	}
	for _, name := range [...]string{"From", "To", "Call-ID", "CSeq"} {
		if repeated[nameKey(name)] {
			if _, err := Single(c, name); err != nil {
				return err
			}
		}
	}
	return nil
}

func (in *lineReader) headers(c *content) error {
	c.text = in.rest
	hasNUL := strings.IndexByte(in.rest, 0) >= 0
	for {
		start := len(c.text) - len(in.rest)
		line, err := in.line()
		if err != nil || line == "" {
			return err
		}
		n := tokenChars.span(line)
		value := trim(line[n:])
		if n == 0 || value == "" || value[0] != ':' {
			return malformed("header", "line %d, %.64q, is not a name, a colon and a value", in.number, line)
		}
		if value = trim(value[1:]); in.continues() {
			if value, err = in.unfold(value); err != nil {
				return err
			}
		}
		if hasNUL {
			if err := checkReceived(line[:min(n, 64)], value); err != nil {
				return err
			}
		}
		c.add(line[:n], value, place{start: uint32(start), end: uint32(len(c.text) - len(in.rest))})
	}
}

// line returns the next line without its end.
func (in *lineReader) line() (string, error) {
	in.number++
	end := strings.IndexByte(in.rest, '\n')
	if end < 0 {
		return "", malformed("message", "it ends in line %d, before the empty line that follows the headers", in.number)
	}
	line := strings.TrimSuffix(in.rest[:end], "\r")
	in.rest = in.rest[end+1:]
	if line != "" && in.number-1 > in.maxHeaders {
		return "", tooLarge("message", "MaxHeaders", in.maxHeaders)
	}
	if mayBreakLine(line) && strings.IndexByte(line, '\r') >= 0 {
		return "", malformed("header", "a CR inside line %d", in.number)
	}
	return line, nil
}

func (in *lineReader) continues() bool {
	return in.rest != "" && (in.rest[0] == ' ' || in.rest[0] == '\t')
}

// unfold joins the continuation lines to value, with one space for each fold.
func (in *lineReader) unfold(value string) (string, error) {
	pieces := []string{value}
	for in.continues() {
		line, err := in.line()
		if err != nil {
			return "", err
		}
		pieces = append(pieces, trim(line))
	}
	return trim(strings.Join(pieces, " ")), nil
}

func bodyLength(declared []string, available int) (int, error) {
	if len(declared) == 0 {
		return available, nil
	}
	for _, other := range declared[1:] {
		if other != declared[0] {
			return 0, malformed("Content-Length", "both %.64q and %.64q", declared[0], other)
		}
	}
	if !digitChars.spells(declared[0]) {
		return 0, malformed("Content-Length", "%.64q is not a number of bytes", declared[0])
	}
	length, err := strconv.Atoi(declared[0])
	if err != nil || length > available {
		return 0, malformed("Content-Length", "it says %.64s, and %d bytes follow the headers", declared[0], available)
	}
	return length, nil
}
