package sipmsg

import "strings"

// A Header is one header line.
type Header struct {
	Name, Value string
}

// Validate refuses a name that is not a token, and a value with CR, LF or NUL in it.
func (h Header) Validate() error {
	if !IsToken(h.Name) {
		return malformed("header", "the name %.64q is not a token", h.Name)
	}
	return checkText(h.Name, h.Value)
}

// checkText refuses the bytes that would end a line or a C string early.
func checkText(what, s string) error {
	if mayBreakLine(s) && strings.ContainsAny(s, "\r\n\x00") {
		return malformed(what, "CR, LF or NUL in %.64q", s)
	}
	return nil
}

// checkReceived is checkText for text that a peer sent. RFC 3261, Section 25.1 lets a quoted
// string hold NUL after a backslash, and a reply has to copy that.
func checkReceived(what, s string) error {
	if mayBreakLine(s) && (strings.ContainsAny(s, "\r\n") || strings.Count(s, "\x00") != strings.Count(s, "\\\x00")) {
		return malformed(what, "CR, LF or NUL in %.64q", s)
	}
	return nil
}

func appendHeader(buf []byte, name, value string) []byte {
	buf = append(buf, name...)
	buf = append(buf, ": "...)
	buf = append(buf, value...)
	return append(buf, "\r\n"...)
}

// SameName reports whether two header names mean the same header. Case does not matter, and a
// compact name such as "f" is its long one, "From" (RFC 3261, Section 7.3.3).
func SameName(a, b string) bool {
	return equalFold(longName(a), longName(b))
}

// nameKey is the same for all spellings of a name, and differs between most names.
func nameKey(name string) byte {
	if name = longName(name); name == "" {
		return 0
	}
	return (name[0]|0x20)*11 + (name[len(name)-1]|0x20)*3 + byte(len(name))*16
}

func longName(name string) string {
	if len(name) == 1 {
		if long := compactNames[lower(name[0])]; long != "" {
			return long
		}
	}
	return name
}

// compactNames holds every compact form that has been registered.
var compactNames = [256]string{
	'a': "Accept-Contact",
	'b': "Referred-By",
	'c': "Content-Type",
	'd': "Request-Disposition",
	'e': "Content-Encoding",
	'f': "From",
	'i': "Call-ID",
	'j': "Reject-Contact",
	'k': "Supported",
	'l': "Content-Length",
	'm': "Contact",
	'n': "Identity-Info",
	'o': "Event",
	'r': "Refer-To",
	's': "Subject",
	't': "To",
	'u': "Allow-Events",
	'v': "Via",
	'x': "Session-Expires",
	'y': "Identity",
}
