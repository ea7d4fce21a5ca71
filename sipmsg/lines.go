package sipmsg

import (
	"strconv"
	"strings"
)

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
	res := new(RawResponse)
	if err := in.fillResponse(res, start); err != nil {
		return nil, err
	}
	return res, nil
}

func (in *lineReader) fillResponse(res *RawResponse, start string) (err error) {
	if res.code, res.reason, err = parseStatusLine(start); err != nil {
		return err
	}
	res.start = start
	return in.content(&res.content)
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
	if (c.firstAt[nameKey("From")]|c.firstAt[nameKey("To")]|c.firstAt[nameKey("Call-ID")]|c.firstAt[nameKey("CSeq")])&more == 0 {
		return nil
	}
	for _, name := range [...]string{"From", "To", "Call-ID", "CSeq"} {
		if _, err := Single(c, name); err != nil {
			return err
		}
	}
	return nil
}

func (in *lineReader) headers(c *content) error {
	c.text = in.rest
	if in.plainHeaders(c) {
		return nil
	}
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

// plainHeaders reads the headers that nearly all messages have: each on one line that ends in CRLF,
// with its colon right after its name. For any others it reads nothing, and reports false.
func (in *lineReader) plainHeaders(c *content) bool {
	text, at := in.rest, 0
	names, values, places := c.emptyLines()
	for len(names) <= in.maxHeaders {
		line := text[at:]
		end := strings.IndexByte(line, '\r')
		if end < 0 || end+1 == len(line) || line[end+1] != '\n' {
			break
		}
		if end == 0 {
			// Two looks at the whole cost less than two at each line.
			if head := text[:at]; strings.Count(head, "\n") != len(names) || strings.IndexByte(head, 0) >= 0 {
				break
			}
			c.names, c.values, c.unedited, c.places, in.rest = names, values, values, places, line[2:]
			return true
		}
		n := tokenChars.span(line)
		if n == 0 || line[n] != ':' {
			break
		}
		names, values = append(names, line[:n]), append(values, trim(line[n+1:end]))
		places = append(places, place{start: uint32(at), end: uint32(at + end + 2), plain: true})
		c.index(nameKey(line[:n]), len(names))
		at += end + 2
	}
	c.clear()
	return false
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
