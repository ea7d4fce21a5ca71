package stir

import (
	"cmp"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// A numbering reads the numbers that have no "+". RFC 8224, Section 8.3 has a tn start with its
// country code, but some signers copy what their customer dialled, and most trunks rewrite the
// request. So a tn has up to two readings, and the request says which one is meant.
type numbering struct {
	plan        sipmsg.DialPlan
	countryCode string
}

// A name is a URI from a request, in the forms that a claim could have.
type name struct {
	uri    string
	tn     string // as it was written
	number string // with its country code, if that is known
	global bool   // written with "+"
}

func (n numbering) nameOf(u sipmsg.URI) name {
	found := name{uri: canonicalURI(u), tn: numberIn(u), global: strings.HasPrefix(u.User(), "+")}
	if found.number = found.tn; !found.global {
		found.number = n.read(u, found.tn)
	}
	return found
}

// read returns the digits of the global number that u, whose own digits are tn, dials at home, or "".
func (n numbering) read(u sipmsg.URI, tn string) string {
	if n.plan != nil {
		if id := n.plan.Identity(u); id.IsNumber() {
			return id.String()[1:]
		}
	}
	const shortest, northAmerican = 7, 10
	switch {
	case n.countryCode == "" || len(tn) < shortest || strings.Trim(tn, digits) != "":
		return ""
	case n.countryCode == "1" && strings.HasPrefix(tn, "011"):
		return tn[3:]
	case strings.HasPrefix(tn, "00"):
		return tn[2:]
	case tn[0] == '0':
		return n.countryCode + tn[1:]
	case n.countryCode == "1" && len(tn) == northAmerican && tn[0] != '1':
		return n.countryCode + tn
	}
	return ""
}

// dialled returns the digits of the global number that a tn would be if it was signed as dialled, or "".
func (n numbering) dialled(p party) string {
	if p.kind != kindTN || p.global || n.plan == nil && n.countryCode == "" {
		return ""
	}
	u, err := sipmsg.ParseURI("tel:" + p.text)
	if err != nil {
		return ""
	}
	return n.read(u, p.text)
}

// match reports whether the request's name is the party, and returns the party as both mean it.
func (n numbering) match(p party, found name) (party, bool) {
	switch number := cmp.Or(found.number, found.tn); {
	case p.kind == kindURI:
		return p, p.text == found.uri
	case p.text == number:
		return p, true
	case number != "" && n.dialled(p) == number:
		return numberParty("+" + number)
	case p.text == found.tn:
		return p, true
	case n.countryCode == "" || found.tn == "" || found.global:
		return p, false
	}
	national, ok := strings.CutPrefix(p.text, n.countryCode)
	return p, ok && (found.tn == national || found.tn == "0"+national)
}

// same is match for two claims, whose signers need not write numbers alike.
func (n numbering) same(p, q party) (party, bool) {
	if q.kind == kindURI {
		return p, p.kind == kindURI && p.text == q.text
	}
	if dialled := n.dialled(q); dialled != "" {
		if meant, ok := n.match(p, name{tn: dialled, number: dialled, global: true}); ok {
			return meant, true
		}
	}
	return n.match(p, name{tn: q.text, number: q.text, global: true})
}

// link returns the first of the callees that is the diverting party, as both mean it.
func (n numbering) link(dest []party, diverting party) (written, meant party, ok bool) {
	for _, p := range dest {
		if meant, ok := n.same(diverting, p); ok {
			return p, meant, true
		}
	}
	return party{}, party{}, false
}
