package sipmsg

import (
	"strconv"
	"strings"
)

// escapedAt returns the byte that s[i:] starts with as a percent escape, if it does.
func escapedAt(s string, i int) (byte, bool) {
	if s[i] != '%' || i+3 > len(s) {
		return 0, false
	}
	c, err := strconv.ParseUint(s[i+1:i+3], 16, 8)
	return byte(c), err == nil
}

func writeEscaped(b *strings.Builder, c byte) {
	const hex = "0123456789ABCDEF"
	b.Write([]byte{'%', hex[c>>4], hex[c&0xf]})
}

// escape writes every byte that is not in keep as a percent escape.
func escape(s string, keep *charset) string {
	var b strings.Builder
	for i := range len(s) {
		if keep[s[i]] {
			b.WriteByte(s[i])
		} else {
			writeEscaped(&b, s[i])
		}
	}
	return b.String()
}

// unescape undoes every percent escape.
func unescape(s string) string {
	if strings.IndexByte(s, '%') < 0 {
		return s
	}
	var b strings.Builder
	for i := 0; i < len(s); i++ {
		if c, ok := escapedAt(s, i); ok {
			b.WriteByte(c)
			i += 2
		} else {
			b.WriteByte(s[i])
		}
	}
	return b.String()
}

// normalEscapes gives one spelling to the texts that RFC 3261, Section 19.1.4 calls equal.
// Only a reserved character means something else when it is escaped.
func normalEscapes(s string) string {
	if unreservedChars.span(s) == len(s) {
		return s
	}
	var b strings.Builder
	for i := 0; i < len(s); i++ {
		c, escaped := escapedAt(s, i)
		if escaped {
			i += 2
		} else {
			c = s[i]
		}
		if unreservedChars[c] || reservedChars[c] && !escaped {
			b.WriteByte(c)
		} else {
			writeEscaped(&b, c)
		}
	}
	return b.String()
}
