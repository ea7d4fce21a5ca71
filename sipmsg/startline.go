package sipmsg

import (
	"strconv"
)

const version = "SIP/2.0"

func isStatusLine(line string) bool {
	return len(line) >= 4 && equalFold(line[:4], "SIP/")
}

// parseRequestLine follows RFC 3261, Section 7.1: three parts, with one space between them.
func parseRequestLine(line string) (method, uri string, err error) {
	method, rest, _ := cut(line, ' ')
	uri, v, _ := cut(rest, ' ')
	if !IsToken(method) || v != version && !equalFold(v, version) {
		return "", "", malformed("start line", "%.64q is not a method, a URI and SIP/2.0 with one space between them", line)
	}
	if _, err := checkURIText(uri); err != nil {
		return "", "", inHeader("the start line", err)
	}
	return method, uri, nil
}

// parseStatusLine follows RFC 3261, Section 7.2, but needs no space after the code when the
// phrase is empty.
func parseStatusLine(line string) (code int, reason string, err error) {
	v, rest, _ := cut(line, ' ')
	number, reason, _ := cut(rest, ' ')
	if !equalFold(v, version) || len(number) != 3 || !digitChars.spells(number) {
		return 0, "", malformed("start line", "%.64q is not SIP/2.0, a code of three digits and a phrase", line)
	}
	code, _ = strconv.Atoi(number) // three digits always convert
	if err := checkStatusLine(code, reason); err != nil {
		return 0, "", err
	}
	return code, trim(reason), nil
}

func checkRequestLine(method, uri string) error {
	if !IsToken(method) {
		return malformed("start line", "the method %.64q is not a token", method)
	}
	_, err := ParseURI(uri)
	return err
}

func checkStatusLine(code int, reason string) error {
	if code < 100 || code > 699 {
		return malformed("start line", "the status code %d is not from 100 to 699", code)
	}
	return checkText("reason phrase", reason)
}

func appendStatusLine(buf []byte, code int, reason string) []byte {
	buf = append(append(buf, version+" "...), '0'+byte(code/100), '0'+byte(code/10%10), '0'+byte(code%10), ' ')
	buf = append(buf, reason...)
	return append(buf, "\r\n"...)
}
