package featurecaps

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// HeaderName is the name of the header. It has no compact form.
const HeaderName = "Feature-Caps"

// ErrMalformed means that a header, a name or a value breaks the grammar.
var ErrMalformed = sipmsg.ErrMalformed

// Indicator is one feature that an element supports.
type Indicator struct {
	// Name has no leading plus sign: "sip.608". It is in lower case when read.
	Name  string
	Value Value
}

// String returns the indicator as a header has it: +name or +name="value".
func (i Indicator) String() string {
	if i.Value.Kind() == None {
		return "+" + i.Name
	}
	return "+" + i.Name + `="` + i.Value.wire + `"`
}

// Set holds the indicators of one element. Their order means nothing.
type Set []Indicator

// Parse reads the value of one header line, which may hold several sets, the
// nearest element's first. Stray commas and semicolons do no harm.
func Parse(line string) ([]Set, error) {
	sets := slices.Grow([]Set(nil), count(line, ','))
	for text := range sipmsg.SplitSeq(line, ',') {
		indicators, ok := cutSet(text)
		if !ok {
			return nil, fmt.Errorf("featurecaps: %w set %d: %.64q does not start with *", ErrMalformed, len(sets)+1, text)
		}
		set := slices.Grow(Set(nil), count(indicators, ';'))
		for text := range sipmsg.SplitSeq(indicators, ';') {
			indicator, problem := parseIndicator(text)
			if problem != "" {
				return nil, fmt.Errorf("featurecaps: %w indicator %.64q: %s", ErrMalformed, text, problem)
			}
			indicator.Name = strings.ToLower(indicator.Name)
			set = append(set, indicator)
		}
		sets = append(sets, set)
	}
	return sets, nil
}

// String returns the set as a header value. It checks nothing: [Set.Header] does.
func (s Set) String() string {
	var b strings.Builder
	b.WriteByte('*')
	for _, indicator := range s {
		b.WriteByte(';')
		b.WriteString(indicator.String())
	}
	return b.String()
}

// Header returns the set as a header line, for a [sipmsg.Reply] or a request
// that is being built. It refuses a name that the grammar does not allow.
func (s Set) Header() (sipmsg.Header, error) {
	for _, indicator := range s {
		if !isName(indicator.Name) {
			return sipmsg.Header{}, fmt.Errorf("featurecaps: %w name %.64q: %s", ErrMalformed, indicator.Name, nameRule)
		}
	}
	return sipmsg.Header{Name: HeaderName, Value: s.String()}, nil
}

const nameRule = "a name is a letter, then letters, digits and any of !'.-%"

// parseIndicator gives its problem as a constant, so that Lookup can step over
// a broken indicator without allocating.
func parseIndicator(text string) (indicator Indicator, problem string) {
	name, value, hasValue := strings.Cut(text, "=")
	name, plus := strings.CutPrefix(trim(name), "+")
	switch {
	case !plus:
		return Indicator{}, "no + in front"
	case !isName(name):
		return Indicator{}, nameRule
	case !hasValue:
		return Indicator{Name: name}, ""
	}
	v, ok := parseValue(trim(value))
	if !ok {
		return Indicator{}, `the value is neither "a,list" nor "<a string>"`
	}
	return Indicator{Name: name, Value: v}, ""
}

func isName(s string) bool {
	for i, c := range []byte(s) {
		letter := 'a' <= c|0x20 && c|0x20 <= 'z'
		if !letter && (i == 0 || strings.IndexByte("0123456789!'.-%", c) < 0) {
			return false
		}
	}
	return s != ""
}

// cutSet returns the text of a set's indicators, and whether the set starts with a star.
func cutSet(set string) (indicators string, ok bool) {
	star, indicators, _ := strings.Cut(set, ";")
	return indicators, trim(star) == "*"
}

// count lets a long header be read without growing a slice again and again.
func count(s string, sep byte) (pieces int) {
	for range sipmsg.SplitSeq(s, sep) {
		pieces++
	}
	return pieces
}

func trim(s string) string { return strings.Trim(s, " \t") }
