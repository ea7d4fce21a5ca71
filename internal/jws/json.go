package jws

import (
	"bytes"
	"cmp"
	"encoding/json"
	"strings"
	"unicode/utf8"
)

const jsonSpace = " \t\r\n"

// ParseJSON checks that text is one JSON value in UTF-8, within the limits.
func (p Parser) ParseJSON(text string) (Value, error) {
	if err := p.checkSize("JSON", text); err != nil {
		return "", err
	}
	return p.value("JSON", []byte(text))
}

func (p Parser) value(what string, data []byte) (Value, error) {
	text := string(bytes.Trim(data, jsonSpace))
	if limit := cmp.Or(p.MaxDepth, defaultMaxDepth); deeperThan(text, limit) {
		return "", tooLarge(what, "MaxDepth", limit)
	}
	if !utf8.Valid(data) {
		return "", malformed(what, "not UTF-8")
	}
	if !json.Valid(data) {
		return "", malformed(what, "not JSON: %v", json.Unmarshal(data, new(json.RawMessage)))
	}
	return Value(text), nil
}

func deeperThan(text string, limit int) bool {
	if strings.Count(text, "[")+strings.Count(text, "{") <= limit {
		return false
	}
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			i += stringLength(text[i:]) - 1
		case '[', '{':
			if depth++; depth > limit {
				return true
			}
		case ']', '}':
			depth--
		}
	}
	return false
}

// stringLength measures the string that starts s, quotes included.
func stringLength(s string) int {
	for i := 1; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(s)
}

// cutValue takes the next value or member name from inside a valid array or object. There the
// separators carry no news, so they are skipped like space. At the end it returns "".
func cutValue(s string) (v Value, rest string) {
	for s != "" && isSeparator(s[0]) {
		s = s[1:]
	}
	depth := 0
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case c == '"':
			i += stringLength(s[i:]) - 1
		case c == '[' || c == '{':
			depth++
		case depth > 0:
			if c == ']' || c == '}' {
				depth--
			}
		case c == ']' || c == '}' || isSeparator(c):
			return Value(s[:i]), s[i:]
		}
	}
	return Value(s), ""
}

func isSeparator(c byte) bool {
	return c == ',' || c == ':' || c <= ' '
}

// AppendString appends s as a JSON string. It escapes only what JSON demands, and puts U+FFFD in
// place of bytes that are not UTF-8.
func AppendString(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	plain := 0
	for plain < len(s) && ' ' <= s[plain] && s[plain] < utf8.RuneSelf && s[plain] != '"' && s[plain] != '\\' {
		plain++
	}
	dst = append(append(dst, '"'), s[:plain]...)
	for _, r := range s[plain:] {
		switch {
		case r == '"' || r == '\\':
			dst = append(dst, '\\', byte(r))
		case r < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[r>>4], hex[r&0xf])
		default:
			dst = utf8.AppendRune(dst, r)
		}
	}
	return append(dst, '"')
}
