package sipmsg

import "strings"

// Quote returns s as a quoted string (RFC 3261, Section 25.1). CR, LF and NUL stay in it as they
// are, so that writing the header fails instead of changing the text.
func Quote(s string) string {
	var b strings.Builder
	b.Grow(len(s) + 2)
	b.WriteByte('"')
	for i := range len(s) {
		switch c := s[i]; {
		case c == '\t' || c == '\r' || c == '\n' || c == 0:
		case c == '"' || c == '\\' || c < ' ' || c == 0x7f:
			b.WriteByte('\\')
		}
		b.WriteByte(s[i])
	}
	b.WriteByte('"')
	return b.String()
}

// Unquote returns the text of a quoted string. Peers send a bare word where quotes belong, so
// an s that does not start with a quote comes back unchanged.
func Unquote(s string) (string, error) {
	if !strings.HasPrefix(s, `"`) {
		return s, nil
	}
	switch end := closingQuote(s); {
	case end < 0:
		return "", malformed("quoted string", "no closing quote in %.64q", s)
	case end < len(s)-1:
		return "", malformed("quoted string", "%.64q follows the closing quote", s[end+1:])
	}
	return unescapeQuoted(s), nil
}

// closingQuote returns the place of the quote that closes the one at s[0], or -1.
func closingQuote(s string) int {
	for i := 1; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '"':
			return i
		}
	}
	return -1
}

// unescapeQuoted returns the text of s, which is exactly one quoted string.
func unescapeQuoted(s string) string {
	s = s[1 : len(s)-1]
	if strings.IndexByte(s, '\\') < 0 {
		return s
	}
	var b strings.Builder
	b.Grow(len(s))
	for i := 0; i < len(s); i++ {
		if s[i] == '\\' {
			i++
		}
		b.WriteByte(s[i])
	}
	return b.String()
}
