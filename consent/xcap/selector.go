package xcap

import (
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/xmldoc"
)

// A selector picks an element of a document, or an attribute or the namespaces of one
// (RFC 4825, Section 6.3). With no steps it stands for the whole document.
type selector struct {
	steps      []step
	attr       qname
	namespaces bool
}

type qname struct{ space, local string }

type step struct {
	name     qname // zero for "*"
	position int   // -1 if any will do
	attr     qname
	value    string
}

// stepSyntax has the groups name, position, attribute, quoted value and the slash that follows.
var stepSyntax = regexp.MustCompile(`^([^\[/@]+)(?:\[(\d{1,9})\])?(?:\[@([^=\]/]+)=("[^"]*"|'[^']*')\])?(/|$)`)

// parseSelector reads a node selector, with escapes undone. Its prefixes are bound in the query.
func parseSelector(text, query, defaultSpace string) (selector, error) {
	prefixes, err := parseBindings(query)
	if err != nil {
		return selector{}, err
	}
	var s selector
	for more := true; more; {
		if attr, ok := strings.CutPrefix(text, "@"); ok && len(s.steps) > 0 {
			s.attr, err = prefixes.expand(attr, "")
			return s, err
		}
		if text == "namespace::*" && len(s.steps) > 0 {
			s.namespaces = true
			break
		}
		m := stepSyntax.FindStringSubmatch(text)
		if m == nil {
			return selector{}, unknownSelector(text)
		}
		next, err := prefixes.step(m[1], m[2], m[3], m[4], defaultSpace)
		if err != nil {
			return selector{}, err
		}
		s.steps, text, more = append(s.steps, next), text[len(m[0]):], m[5] != ""
	}
	return s, nil
}

// unknownSelector is the answer to an extension selector (RFC 4825, Section 8).
func unknownSelector(text string) error {
	return refuse(http.StatusNotFound, "the selector is not understood at %.64q", text)
}

// bindings maps the prefixes of a selector to namespaces.
type bindings map[string]string

// In XPointer, a circumflex escapes a parenthesis or itself.
var (
	bindingSyntax = regexp.MustCompile(`(?:^|[\s)])xmlns\(\s*([^=\s()]+)\s*=\s*((?:\^[()^]|[^()^]|\([^()^]*\))*)`)
	circumflex    = regexp.MustCompile(`\^(.)`)
)

// parseBindings reads the xmlns() parts of a query, and ignores all others (RFC 4825, Section 6.4).
func parseBindings(query string) (bindings, error) {
	query, err := url.PathUnescape(query)
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "the query has a broken escape")
	}
	b := bindings{}
	for _, m := range bindingSyntax.FindAllStringSubmatch(query, -1) {
		b[m[1]] = circumflex.ReplaceAllString(m[2], "$1")
	}
	b["xml"] = xmldoc.XMLNamespace
	return b, nil
}

func (b bindings) expand(name, defaultSpace string) (qname, error) {
	prefix, local, prefixed := strings.Cut(name, ":")
	switch {
	case !xmldoc.IsName(prefix) || prefixed && !xmldoc.IsName(local):
		return qname{}, unknownSelector(name)
	case !prefixed:
		return qname{defaultSpace, name}, nil
	case b[prefix] == "":
		return qname{}, refuse(http.StatusBadRequest, "the query does not bind the prefix %.64q", prefix)
	}
	return qname{b[prefix], local}, nil
}

func (b bindings) step(name, position, attr, quoted, defaultSpace string) (s step, err error) {
	if s.position, err = strconv.Atoi(position); err != nil {
		s.position = -1
	}
	if name != "*" {
		if s.name, err = b.expand(name, defaultSpace); err != nil {
			return step{}, err
		}
	}
	if attr == "" {
		return s, nil
	}
	var ok bool
	if s.value, ok = xmldoc.AttrValue(quoted[1 : len(quoted)-1]); !ok {
		return step{}, unknownSelector(quoted)
	}
	s.attr, err = b.expand(attr, "")
	return s, err
}

// named returns the elements that have the step's name.
func (s step) named(elements []xmldoc.Element) []xmldoc.Element {
	var kept []xmldoc.Element
	for _, e := range elements {
		if s.name == (qname{}) || e.Is(s.name.space, s.name.local) {
			kept = append(kept, e)
		}
	}
	return kept
}

// pick returns the elements that the step selects among these siblings.
func (s step) pick(siblings []xmldoc.Element) []xmldoc.Element {
	var kept []xmldoc.Element
	for i, e := range s.named(siblings) {
		value, ok := e.AttrNS(s.attr.space, s.attr.local)
		if (s.position < 0 || s.position == i+1) && (s.attr == qname{} || ok && value == s.value) {
			kept = append(kept, e)
		}
	}
	return kept
}
