package consent

import (
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/idna"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Condition is a set of parties: those in One, and those in any of Many (RFC 4745, Section 7.1).
// Parties are compared by [sipmsg.Identity]. The zero value holds nobody.
type Condition struct {
	One  []sipmsg.URI
	Many []Many
}

// Many is everyone in a domain, or in every domain if Domain is empty, but for the exceptions.
// A domain does not include its subdomains, and a tel URI is in none.
type Many struct {
	Domain        string
	Except        []sipmsg.URI
	ExceptDomains []string
}

// One returns the condition that holds exactly these parties.
func One(uris ...sipmsg.URI) Condition { return Condition{One: uris} }

// Any returns the wildcard.
func Any() Condition { return Condition{Many: []Many{{}}} }

// IsAny reports whether the condition holds everyone, with no exception.
func (c Condition) IsAny() bool {
	return slices.ContainsFunc(c.Many, func(m Many) bool {
		return m.Domain == "" && len(m.Except) == 0 && len(m.ExceptDomains) == 0
	})
}

// Matches reports whether the condition holds a party. A party can have two URIs, a SIP one and a
// number, and then either one includes or excludes it (RFC 5361, Section 3.1.2.2).
//
// A party with no URI is one that is not authenticated. Only the wildcard holds it: that is how
// RFC 5361, Section 4, says "any sender".
func (c Condition) Matches(party ...sipmsg.URI) bool {
	if c.IsAny() {
		return true
	}
	party = slices.DeleteFunc(slices.Clone(party), sipmsg.URI.IsZero)
	return len(party) > 0 && (among(party, c.One) || slices.ContainsFunc(c.Many, func(m Many) bool { return m.matches(party) }))
}

func (m Many) matches(party []sipmsg.URI) bool {
	in := func(domain string) bool { return inDomain(party, domain) }
	return (m.Domain == "" || in(m.Domain)) && !among(party, m.Except) && !slices.ContainsFunc(m.ExceptDomains, in)
}

func among(party, uris []sipmsg.URI) bool {
	return slices.ContainsFunc(party, func(p sipmsg.URI) bool {
		id := p.Identity()
		return slices.ContainsFunc(uris, func(u sipmsg.URI) bool { return u.Identity() == id })
	})
}

// inDomain compares as RFC 4745, Section 7.1.3, says: without escapes, and in ASCII form.
func inDomain(party []sipmsg.URI, domain string) bool {
	domain, err := url.PathUnescape(domain)
	if err != nil {
		return false
	}
	if strings.ContainsFunc(domain, func(r rune) bool { return r > '~' }) {
		if domain, err = idna.Lookup.ToASCII(domain); err != nil {
			return false
		}
	}
	domain = strings.TrimSuffix(domain, ".")
	return domain != "" && slices.ContainsFunc(party, func(p sipmsg.URI) bool { return strings.EqualFold(p.Host(), domain) })
}

// String lists the parties for a log or a tool: a URI as it is, "*" for everyone and "*@domain"
// for a domain, each with its exceptions.
func (c Condition) String() string {
	return c.describe(sipmsg.URI.String, "*", "*@", ", ")
}

func (c Condition) describe(name func(sipmsg.URI) string, everyone, everyoneAt, or string) string {
	var items []string
	for _, uri := range c.One {
		items = append(items, name(uri))
	}
	for _, m := range c.Many {
		item := everyone
		if m.Domain != "" {
			item = everyoneAt + m.Domain
		}
		except := One(m.Except...)
		for _, domain := range m.ExceptDomains {
			except.Many = append(except.Many, Many{Domain: domain})
		}
		if text := except.describe(name, everyone, everyoneAt, or); text != "" {
			item += " (except " + text + ")"
		}
		items = append(items, item)
	}
	return strings.Join(items, or)
}
