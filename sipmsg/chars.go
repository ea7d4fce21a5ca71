package sipmsg

import (
	"encoding/binary"
	"strings"
)

// The character classes of RFC 3261, Section 25.1.
const (
	digits     = "0123456789"
	letters    = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	unreserved = letters + digits + "-_.!~*'()"
)

var (
	digitChars      = newCharset(digits)
	letterChars     = newCharset(letters)
	tokenChars      = newCharset(letters + digits + "-.!%*_+`'~")
	schemeChars     = newCharset(letters + digits + "+-.")
	hostChars       = newCharset(letters + digits + "-._") // real host names have underscores
	unreservedChars = newCharset(unreserved)
	reservedChars   = newCharset(";/?:@&=+$,")
	plainURIChars   = newCharset(unreserved + ";/?:@&=+$,")
	paramChars      = newCharset(unreserved + "[]/:&+$")
)

type charset [256]bool

func newCharset(chars string) *charset {
	var set charset
	for i := range len(chars) {
		set[chars[i]] = true
	}
	return &set
}

// span returns the length of the run of the set's characters that starts s.
func (set *charset) span(s string) int {
	for i := range len(s) {
		if !set[s[i]] {
			return i
		}
	}
	return len(s)
}

// spells reports whether s is not empty and has only the set's characters.
func (set *charset) spells(s string) bool {
	return s != "" && set.span(s) == len(s)
}

// IsToken reports whether s is a token: a word that needs no quotes.
func IsToken(s string) bool {
	return tokenChars.spells(s)
}

// cut is [strings.Cut] for one byte, in a third of the calls.
func cut(s string, sep byte) (before, after string, found bool) {
	if i := strings.IndexByte(s, sep); i >= 0 {
		return s[:i], s[i+1:], true
	}
	return s, "", false
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}

// equalFold ignores the case of ASCII letters only. With strings.EqualFold, the Kelvin sign
// would match a k.
func equalFold(a, b string) bool {
	if len(a) != len(b) {
		return false
	}
	for i := range len(a) {
		if a[i] != b[i] && lower(a[i]) != lower(b[i]) {
			return false
		}
	}
	return true
}

// trim removes outer spaces and tabs, the only white space that an unfolded line has.
func trim(s string) string {
	start, end := 0, len(s)
	for start < end && (s[start] == ' ' || s[start] == '\t') {
		start++
	}
	for start < end && (s[end-1] == ' ' || s[end-1] == '\t') {
		end--
	}
	return s[start:end]
}

// mayBreakLine reports whether s has a byte from NUL to CR. Hardly any text has, and this tells so
// eight bytes at a time: subtracting from such a byte borrows, which sets its top bit.
func mayBreakLine(s string) bool {
	const eachByte, topBits = 0x0101010101010101, 0x8080808080808080
	if len(s) < 8 {
		for i := range len(s) {
			if s[i] <= '\r' {
				return true
			}
		}
		return false
	}
	var borrows uint64
	for rest := s; len(rest) > 8; rest = rest[8:] {
		word := firstWord(rest)
		borrows |= (word - ('\r'+1)*eachByte) &^ word
	}
	word := firstWord(s[len(s)-8:])
	return (borrows|(word-('\r'+1)*eachByte)&^word)&topBits != 0
}

func firstWord(s string) uint64 {
	return binary.LittleEndian.Uint64([]byte(s[:8]))
}
