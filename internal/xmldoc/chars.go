package xmldoc

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// The character classes and references of XML 1.0, fifth edition, Sections 2.2, 2.3 and 4.1.

const space = " \t\r\n"

// Trim removes XML white space from both ends of s.
func Trim(s string) string { return strings.Trim(s, space) }

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

func isChar(r rune) bool {
	if r < ' ' {
		return r == '\t' || r == '\n' || r == '\r'
	}
	return r < 0xD800 || 0xE000 <= r && r <= 0xFFFD || 0x10000 <= r && r <= utf8.MaxRune
}

// indexForbidden returns the offset of the first character that XML cannot carry, or -1.
func indexForbidden(s string) int {
	for i, r := range s {
		if !isChar(r) {
			return i
		}
	}
	return -1
}

func isNameStart(r rune) bool {
	if r < utf8.RuneSelf {
		return 'a' <= r|0x20 && r|0x20 <= 'z' || r == '_'
	}
	return 0xC0 <= r && r <= 0x2FF && r != 0xD7 && r != 0xF7 ||
		0x370 <= r && r <= 0x1FFF && r != 0x37E ||
		r == 0x200C || r == 0x200D ||
		0x2070 <= r && r <= 0x218F || 0x2C00 <= r && r <= 0x2FEF ||
		0x3001 <= r && r <= 0xD7FF || 0xF900 <= r && r <= 0xFDCF ||
		0xFDF0 <= r && r <= 0xFFFD || 0x10000 <= r && r <= 0xEFFFF
}

func isNameRest(r rune) bool {
	return '0' <= r && r <= '9' || r == '-' || r == '.' ||
		r == 0xB7 || 0x300 <= r && r <= 0x36F || r == 0x203F || r == 0x2040
}

// nameLen returns the length of the name without a colon that starts s.
func nameLen(s string) int {
	for i, r := range s {
		if !isNameStart(r) && (i == 0 || !isNameRest(r)) {
			return i
		}
	}
	return len(s)
}

// IsName reports whether s is an XML name without a colon.
func IsName(s string) bool { return s != "" && utf8.ValidString(s) && nameLen(s) == len(s) }

// reference reads the reference at the start of s, which is an ampersand, and
// returns its character and length. The length is 0 if it is not a valid one.
func reference(s string) (rune, int) {
	name, _, ok := strings.Cut(s[1:], ";")
	if !ok {
		return 0, 0
	}
	n := len(name) + 2
	switch name {
	case "amp":
		return '&', n
	case "lt":
		return '<', n
	case "gt":
		return '>', n
	case "quot":
		return '"', n
	case "apos":
		return '\'', n
	}
	digits, ok := strings.CutPrefix(name, "#")
	base := 10
	if hex, isHex := strings.CutPrefix(digits, "x"); isHex {
		digits, base = hex, 16
	}
	code, err := strconv.ParseUint(digits, base, 31)
	if !ok || err != nil || !isChar(rune(code)) {
		return 0, 0
	}
	return rune(code), n
}

// indexBadReference returns the offset of the first ampersand that starts no valid reference, or -1.
func indexBadReference(s string) int {
	for i := 0; ; {
		j := strings.IndexByte(s[i:], '&')
		if j < 0 {
			return -1
		}
		_, n := reference(s[i+j:])
		if n == 0 {
			return i + j
		}
		i += j + n
	}
}

// AttrValue returns what raw means between the quotes of an attribute, and
// whether it may stand there.
func AttrValue(raw string) (string, bool) {
	if !utf8.ValidString(raw) || indexForbidden(raw) >= 0 || strings.Contains(raw, "<") || indexBadReference(raw) >= 0 {
		return "", false
	}
	return unescapeAttr(raw), true
}

func unescapeAttr(raw string) string { return unescape(raw, "&\r\n\t", ' ') }
func unescapeText(raw string) string { return unescape(raw, "&\r", '\n') }

// unescape resolves the special bytes of checked text: a reference becomes its
// character, and CRLF or any other special byte becomes blank.
func unescape(raw, special string, blank byte) string {
	i := strings.IndexAny(raw, special)
	if i < 0 {
		return raw
	}
	var out strings.Builder
	out.Grow(len(raw))
	for ; i >= 0; i = strings.IndexAny(raw, special) {
		out.WriteString(raw[:i])
		raw = raw[i:]
		if raw[0] == '&' {
			r, n := reference(raw)
			out.WriteRune(r)
			raw = raw[n:]
			continue
		}
		out.WriteByte(blank)
		if strings.HasPrefix(raw, "\r\n") {
			raw = raw[1:]
		}
		raw = raw[1:]
	}
	out.WriteString(raw)
	return out.String()
}
