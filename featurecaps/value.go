package featurecaps

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sipguard/sipguard/sipmsg"
)

// Kind tells the three kinds of [Value] apart.
type Kind int

const (
	None Kind = iota // +sip.608
	List             // +g.example="red,!blue,TRUE,#>=2"
	Text             // +g.example="<any text>"
)

// Value is what an indicator says beyond its name, by the grammar of RFC 3840,
// Section 9. The zero Value is no value. Values can be compared with ==.
type Value struct {
	wire string // between the quotes, always well formed
}

// NewList returns a list of items. Each is a token, TRUE, FALSE, or a numeric
// test (#=1, #<=2, #>=3 or the range #4:5.5), and "!" in front negates it.
func NewList(items ...string) (Value, error) {
	if len(items) == 0 {
		return Value{}, fmt.Errorf("featurecaps: %w list: no items", ErrMalformed)
	}
	for _, item := range items {
		if !isItem(item) {
			return Value{}, fmt.Errorf("featurecaps: %w list item %.64q", ErrMalformed, item)
		}
	}
	return Value{strings.Join(items, ",")}, nil
}

// NewText returns a string value. The text must be UTF-8 without CR, LF or NUL.
func NewText(text string) (Value, error) {
	wire := []byte{'<'}
	for _, c := range []byte(text) {
		if needsEscape(c) {
			wire = append(wire, '\\')
		}
		wire = append(wire, c)
	}
	v := Value{string(wire) + ">"}
	if !isText(v.wire) {
		return Value{}, fmt.Errorf("featurecaps: %w text %.64q: not one line of UTF-8", ErrMalformed, text)
	}
	return v, nil
}

// Kind returns the kind of value.
func (v Value) Kind() Kind {
	switch {
	case v.wire == "":
		return None
	case v.wire[0] == '<':
		return Text
	}
	return List
}

// Items returns the items of a list as they were written, and nil for any other kind.
func (v Value) Items() []string {
	if v.Kind() != List {
		return nil
	}
	return strings.Split(v.wire, ",")
}

// Text returns a string value without brackets and escapes, and "" for any other kind.
func (v Value) Text() string {
	if v.Kind() != Text {
		return ""
	}
	var text []byte
	for i := 1; i < len(v.wire)-1; i++ {
		if v.wire[i] == '\\' {
			i++
		}
		text = append(text, v.wire[i])
	}
	return string(text)
}

// Matches reports whether some item of a list admits the token or boolean, in
// any case. A negated item admits everything but what it names.
func (v Value) Matches(token string) bool {
	return v.admits(func(item string) bool { return strings.EqualFold(item, token) })
}

// MatchesNumber is [Value.Matches] for a number and the list's numeric tests.
func (v Value) MatchesNumber(n float64) bool {
	return v.admits(func(item string) bool {
		low, high, ok := parseRange(item)
		return ok && low <= n && n <= high
	})
}

func (v Value) admits(names func(item string) bool) bool {
	if v.Kind() != List {
		return false
	}
	for item := range strings.SplitSeq(v.wire, ",") {
		if item, negated := strings.CutPrefix(item, "!"); names(item) != negated {
			return true
		}
	}
	return false
}

// String returns the value as it stands between the quotes in a header.
func (v Value) String() string { return v.wire }

// parseValue reads what follows an equals sign. Some peers leave the quotes off
// a single token.
func parseValue(s string) (Value, bool) {
	if len(s) < 2 || s[0] != '"' || s[len(s)-1] != '"' {
		return Value{s}, isItem(s)
	}
	s = s[1 : len(s)-1]
	if strings.HasPrefix(s, "<") {
		return Value{s}, isText(s)
	}
	for item := range strings.SplitSeq(s, ",") {
		if !isItem(item) {
			return Value{}, false
		}
	}
	return Value{s}, true
}

func isItem(s string) bool {
	s = strings.TrimPrefix(s, "!")
	if _, _, ok := parseRange(s); ok {
		return true
	}
	return sipmsg.IsToken(s) && !strings.Contains(s, "!")
}

// parseRange returns the numbers that a numeric test admits.
func parseRange(item string) (low, high float64, ok bool) {
	test, numeric := strings.CutPrefix(item, "#")
	if !numeric {
		return 0, 0, false
	}
	if s, found := strings.CutPrefix(test, ">="); found {
		low, ok = parseNumber(s)
		return low, math.Inf(1), ok
	}
	if s, found := strings.CutPrefix(test, "<="); found {
		high, ok = parseNumber(s)
		return math.Inf(-1), high, ok
	}
	if s, found := strings.CutPrefix(test, "="); found {
		low, ok = parseNumber(s)
		return low, low, ok
	}
	from, to, _ := strings.Cut(test, ":")
	low, lowOK := parseNumber(from)
	high, highOK := parseNumber(to)
	return low, high, lowOK && highOK
}

// parseNumber reads a plain decimal that fits a float64. ParseFloat alone would
// also take exponents, "Inf" and ".5".
func parseNumber(s string) (float64, bool) {
	unsigned := strings.TrimLeft(s, "+-")
	if unsigned == "" || unsigned[0] == '.' || strings.Trim(unsigned, "0123456789.") != "" {
		return 0, false
	}
	n, err := strconv.ParseFloat(s, 64)
	return n, err == nil
}

func isText(s string) bool {
	if len(s) < 2 || s[len(s)-1] != '>' || !utf8.ValidString(s) || strings.ContainsAny(s, "\r\n\x00") {
		return false
	}
	s = s[1 : len(s)-1]
	for i := 0; i < len(s); i++ {
		if s[i] == '\\' && i+1 < len(s) {
			i++
		} else if needsEscape(s[i]) {
			return false
		}
	}
	return true
}

func needsEscape(c byte) bool {
	return c == '"' || c == '\\' || c == '<' || c == '>' || c == 0x7f || c < ' ' && c != '\t'
}
