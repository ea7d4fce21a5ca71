package xmldoc

import (
	"encoding/hex"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// The character classes and references of XML 1.0, fifth edition, Sections 2.2, 2.3 and 4.1.

const space = " \t\r\n"

// Trim removes XML white space from both ends of s.
func Trim(s string) string { return strings.Trim(s, space) }

func isChar(r rune) bool {
	if r < ' ' {
		return r == '\t' || r == '\n' || r == '\r'
	}
	return r < 0xD800 || 0xE000 <= r && r <= 0xFFFD || 0x10000 <= r && r <= utf8.MaxRune
}

// indexForbidden returns the offset of the first character that XML cannot carry, or -1.
func indexForbidden(s string) int {
	plain := 0
	for plain < len(s) && s[plain]-' ' < utf8.RuneSelf-' ' {
		plain++
	}
	for i, r := range s[plain:] {
		if !isChar(r) {
			return plain + i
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

// indexSurrogate returns the offset of the first reference to half a UTF-16 pair, or -1.
// encoding/xml would read one as U+FFFD.
func indexSurrogate(s string) int {
	for rest := s; ; {
		_, after, found := strings.Cut(rest, "&#")
		if !found {
			return -1
		}
		digits, isHex := strings.CutPrefix(after, "x")
		base := 10
		if isHex {
			base = 16
		}
		digits, rest, _ = strings.Cut(digits, ";")
		if code, err := strconv.ParseUint(digits, base, 16); err == nil && utf16.IsSurrogate(rune(code)) {
			return len(s) - len(after) - len("&#")
		}
	}
}

// maskMark starts a name that [appendMasked] has rewritten. No other name has it, as it is not ASCII.
const maskMark = "é"

// appendMasked spells a name so that encoding/xml takes it. That has the letters of XML's fourth
// edition, which lacks whole scripts.
func appendMasked(dst []byte, name string) []byte {
	if !strings.ContainsFunc(name, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return append(dst, name...)
	}
	return hex.AppendEncode(append(dst, maskMark...), []byte(name))
}

func unmask(name string) string {
	digits, masked := strings.CutPrefix(name, maskMark)
	if !masked {
		return name
	}
	original, _ := hex.DecodeString(digits) // appendMasked wrote them
	return string(original)
}
