package sipmsg

import (
	"iter"
	"strings"
)

// Params is a list of parameters such as ";tag=1;lr", from a header or from a URI. Names match
// in any case. The zero value is the empty list.
type Params struct {
	text  string // checked; empty, or starting with ";"
	inURI bool   // values are percent-escaped, not quoted
}

// ParseParams reads header parameters. The first semicolon may be missing, and stray ones do no
// harm. A value is a quoted string, a URI in angle brackets, or a bare word.
func ParseParams(s string) (Params, error) {
	if s = trim(s); s == "" {
		return Params{}, nil
	}
	if s[0] != ';' {
		s = ";" + s
	}
	for rest := s[1:]; rest != ""; {
		var param string
		if param, rest = cutOutside(rest, ';'); param == "" {
			continue
		}
		if err := checkParam(param); err != nil {
			return Params{}, err
		}
	}
	return Params{text: s}, nil
}

// CutParams splits a value such as "text/plain;charset=utf-8" into its head and its parameters.
func CutParams(s string) (head string, params Params, err error) {
	i := indexOutside(s, ';')
	if i < 0 {
		return trim(s), Params{}, nil
	}
	if params, err = ParseParams(s[i:]); err != nil {
		return "", Params{}, err
	}
	return trim(s[:i]), params, nil
}

func checkParam(param string) error {
	name, value := cutParam(param)
	switch {
	case !IsToken(name):
		return malformed("parameter", "the name in %.64q is not a token", param)
	case strings.HasPrefix(value, `"`):
		if closingQuote(value) != len(value)-1 {
			return malformed("parameter", "unbalanced quotes in %.64q", param)
		}
	case strings.HasPrefix(value, "<"):
		if strings.IndexByte(value, '>') != len(value)-1 {
			return malformed("parameter", "unbalanced angle brackets in %.64q", param)
		}
	case tokenChars.span(value) < len(value) && strings.ContainsAny(value, " \t\",<>"):
		return malformed("parameter", "the value in %.64q needs quotes", param)
	}
	return nil
}

func cutParam(param string) (name, value string) {
	name, value, _ = cut(param, '=')
	return trim(name), trim(value)
}

// written yields each parameter as it stands in the text.
func (p Params) written(yield func(param string) bool) {
	for rest := p.text; rest != ""; {
		var param string
		if param, rest = cutOutside(rest, ';'); param != "" && !yield(param) {
			return
		}
	}
}

func (p Params) decode(s string) string {
	switch {
	case p.inURI:
		return unescape(s)
	case strings.HasPrefix(s, `"`):
		return unescapeQuoted(s)
	}
	return s
}

// All yields each name and value in order, without quotes and escapes. Angle brackets stay.
func (p Params) All() iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for param := range p.written {
			if name, value := cutParam(param); !yield(p.decode(name), p.decode(value)) {
				return
			}
		}
	}
}

// Get returns the value of the first parameter of that name, and whether there is one.
func (p Params) Get(name string) (string, bool) {
	for param := range p.written {
		if n, value := cutParam(param); equalFold(p.decode(n), name) {
			return p.decode(value), true
		}
	}
	return "", false
}

// With returns the list with name set to value, quoted or escaped as needed. An empty value
// makes a flag, such as ";lr".
func (p Params) With(name, value string) (Params, error) {
	if err := (Header{name, value}).Validate(); err != nil {
		return Params{}, err
	}
	p = p.Without(name)
	switch {
	case p.inURI:
		name, value = escape(name, paramChars), escape(value, paramChars)
	case value != "" && !IsToken(value):
		value = Quote(value)
	}
	p.text += ";" + name
	if value != "" {
		p.text += "=" + value
	}
	return p, nil
}

// Without returns the list without any parameter of that name.
func (p Params) Without(name string) Params {
	var kept strings.Builder
	for param := range p.written {
		if n, _ := cutParam(param); !equalFold(p.decode(n), name) {
			kept.WriteByte(';')
			kept.WriteString(param)
		}
	}
	return Params{text: kept.String(), inURI: p.inURI}
}

// String returns the list as it is written, each parameter after a semicolon.
func (p Params) String() string {
	return p.text
}
