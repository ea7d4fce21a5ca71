package consent

import (
	"errors"
	"slices"
	"strings"
	"unicode"

	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

// This file is the XML of a Condition, which is Common Policy's identityType (RFC 4745, Section 13).

// readCondition reads a rule's condition of this name. One that is absent restricts nothing.
func readCondition(conditions xmldoc.Element, space, name string) (Condition, error) {
	e, ok := conditions.Child(space, name)
	if !ok {
		return Any(), nil
	}
	if conditions.Count(space, name) > 1 {
		return Condition{}, e.Malformed("a rule may have only one")
	}
	var c Condition
	for one := range e.Named(policySpace, "one") {
		id, ok := one.Attr("id")
		if _, hasDomain := one.Attr("domain"); !ok || hasDomain {
			return Condition{}, one.Malformed("it needs an id, and may have no domain")
		}
		if uri, ok := idURI(id); ok {
			c.One = append(c.One, uri)
		}
	}
	c.Many = slices.Grow(c.Many, e.Count(policySpace, "many"))
	for many := range e.Named(policySpace, "many") {
		m, err := readMany(many)
		if err != nil {
			return Condition{}, err
		}
		c.Many = append(c.Many, m)
	}
	return c, nil
}

// readMany refuses what it cannot read, since skipping it would let more parties in.
func readMany(e xmldoc.Element) (Many, error) {
	var m Many
	var err error
	if m.Domain, err = domainAttr(e); err != nil {
		return Many{}, err
	}
	for except := range e.Named(policySpace, "except") {
		domain, err := domainAttr(except)
		if err != nil {
			return Many{}, err
		}
		id, hasID := except.Attr("id")
		switch uri, ok := idURI(id); {
		case domain != "" && !hasID:
			m.ExceptDomains = append(m.ExceptDomains, domain)
		case domain == "" && ok:
			m.Except = append(m.Except, uri)
		default:
			return Many{}, except.Malformed("it needs either a domain or an id that is a URI")
		}
	}
	return m, nil
}

func domainAttr(e xmldoc.Element) (string, error) {
	domain, ok := e.Attr("domain")
	if domain = xmldoc.Trim(domain); ok && !isDomain(domain) {
		return "", e.Malformed("%.64q is not a domain", domain)
	}
	return domain, nil
}

func isDomain(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
}

// idURI reads an id. One without a scheme is a SIP URI if it can be, and otherwise names nobody
// (RFC 5361, Section 3.1.2.3).
func idURI(id string) (sipmsg.URI, bool) {
	id = xmldoc.Trim(id)
	uri, err := sipmsg.ParseURI(id)
	if err != nil && strings.Contains(id, "@") && !strings.ContainsFunc(id, func(r rune) bool { return r > '~' }) {
		if user, _, _ := strings.Cut(id, "@"); !strings.Contains(user, ":") {
			uri, err = sipmsg.ParseURI("sip:" + id)
		}
	}
	return uri, err == nil
}

// check refuses a condition that would not be read back as it is meant.
func (c Condition) check() error {
	if len(c.One)+len(c.Many) == 0 {
		return errors.New("names nobody; use One or Any")
	}
	if slices.ContainsFunc(c.One, sipmsg.URI.IsZero) {
		return errors.New("has an empty URI")
	}
	for _, m := range c.Many {
		if slices.ContainsFunc(m.Except, sipmsg.URI.IsZero) {
			return errors.New("has an empty URI")
		}
		if m.Domain != "" && !isDomain(m.Domain) || slices.ContainsFunc(m.ExceptDomains, func(d string) bool { return !isDomain(d) }) {
			return errors.New("has a domain that is empty or holds a space")
		}
	}
	return nil
}

func (c Condition) write(w *xmldoc.Writer, name string) {
	w.Open(name)
	for _, uri := range c.One {
		w.Leaf("cp:one", "", "id", uri.String())
	}
	for _, m := range c.Many {
		w.Open("cp:many", "domain", strings.ToLower(m.Domain))
		for _, uri := range m.Except {
			w.Leaf("cp:except", "", "id", uri.String())
		}
		for _, domain := range m.ExceptDomains {
			w.Leaf("cp:except", "", "domain", strings.ToLower(domain))
		}
		w.Close()
	}
	w.Close()
}
