package dialplan

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/nyaruka/phonenumbers"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Plan reads the numbers of one country's trunks and lists. It is safe for concurrent use.
type Plan struct {
	zones  zones
	home   *dialling // nil with no country
	region string
}

// New returns the plan of an ISO 3166 region, such as "US" or "DE". With "" it returns a plan that
// guesses nothing, and knows only global numbers.
func New(country string) (*Plan, error) {
	metadata, err := phonenumbers.MetadataCollection()
	if err != nil {
		return nil, fmt.Errorf("dialplan: %w", err)
	}
	region := strings.ToUpper(strings.TrimSpace(country))
	p := &Plan{region: region}
	for _, m := range metadata.GetMetadata() {
		if zone := p.zones.add(m); m.GetId() == region && len(region) == 2 {
			p.home = newDialling(m, zone, &p.zones)
		}
	}
	if p.home == nil && region != "" {
		return nil, fmt.Errorf("dialplan: %.16q is no ISO 3166 region%s", country, suggest(region))
	}
	return p, nil
}

func suggest(region string) string {
	code, _ := strconv.Atoi(region)
	if region == "UK" {
		code = 44
	}
	if meant := phonenumbers.GetRegionCodeForCountryCode(code); len(meant) == 2 && meant != "ZZ" {
		return "; did you mean " + meant + "?"
	}
	return ", such as US or DE"
}

// MarshalText returns the plan's region, as [New] takes it.
func (p Plan) MarshalText() ([]byte, error) { return []byte(p.region), nil }

// UnmarshalText makes p the plan of a region. Call it before the plan is in use.
func (p *Plan) UnmarshalText(region []byte) error {
	fresh, err := New(string(region))
	if err == nil {
		*p = *fresh
	}
	return err
}

// CountryCode returns the digits that start the country's global numbers, or "" with no country.
func (p *Plan) CountryCode() string {
	if p.home == nil {
		return ""
	}
	return p.home.zone.code
}

// Identity returns the global number that a SIP or tel URI names. A name, an extension or a service
// code is no number, and gives u.Identity().
func (p *Plan) Identity(u sipmsg.URI) sipmsg.Identity {
	user := u.User()
	if user == "" || user[0] == '+' || user[0] > '9' {
		return u.Identity()
	}
	written, params, _ := strings.Cut(user, ";")
	if digits, ok := digitsOf(written); ok && !identity(digits).IsAnonymous() {
		if number := p.inContext(digits, contextOf(u, params)); number != "" {
			return identity(number)
		}
	}
	return u.Identity()
}

// Number reads a number as people write it, with or without a "+": "(202) 555-0100". It reports
// false for what has no number's length, such as an extension.
func (p *Plan) Number(written string) (sipmsg.Identity, bool) {
	written, global := strings.CutPrefix(strings.TrimSpace(written), "+")
	digits, ok := digitsOf(written)
	switch {
	case !ok:
	case global && p.zones.fits(digits):
		return identity(digits), true
	case !global && p.home != nil:
		if number := p.home.read(digits); number != "" {
			return identity(number), true
		}
	}
	return sipmsg.Identity{}, false
}

// Prefix returns the start of the global numbers that are dialled with these first digits: in
// France "+33162" for "01 62". It reports false where they could mean several things.
func (p *Plan) Prefix(written string) (string, bool) {
	written, global := strings.CutPrefix(strings.TrimSpace(written), "+")
	digits, ok := digitsOf(written)
	if ok && !global && p.home != nil {
		digits, global = p.home.readPrefix(digits)
	}
	if !ok || !global || digits == "" || digits[0] == '0' {
		return "", false
	}
	return "+" + digits, true
}

// LooksNational reports whether an identity is probably a telephone number that no plan has read.
// A server that was given no country can use it to tell its operator.
func LooksNational(id sipmsg.Identity) bool {
	if id.IsNumber() {
		return false
	}
	written, _, _ := strings.Cut(id.URI().User(), ";")
	digits, ok := digitsOf(written)
	return ok && len(digits) >= shortestNumber && !id.IsAnonymous()
}

// inContext reads a local number (RFC 3966, Section 5.1.5). A context that is a domain says no more
// than that the number is the sender's own kind.
func (p *Plan) inContext(digits, context string) string {
	start, global := strings.CutPrefix(context, "+")
	if start, ok := digitsOf(start); global && ok {
		switch zone, area := p.zones.find(start); {
		case zone == nil:
			return ""
		case area != "" && zone.fits(area+digits):
			return start + digits
		case p.home == nil || zone != p.home.zone:
			return zone.dialling().read(digits)
		}
	}
	if p.home == nil {
		return ""
	}
	return p.home.read(digits)
}

func contextOf(u sipmsg.URI, userParams string) string {
	const name = "phone-context"
	for param := range strings.SplitSeq(userParams, ";") {
		if key, value, _ := strings.Cut(param, "="); strings.EqualFold(key, name) {
			return value
		}
	}
	context, _ := u.Params().Get(name)
	return context
}

// digitsOf removes a number's separators, and reports whether only digits remain.
func digitsOf(written string) (string, bool) {
	const longest = 64
	if written == "" || len(written) > longest {
		return "", false
	}
	if isDigits(written) {
		return written, true
	}
	digits := strings.Map(func(r rune) rune {
		if strings.ContainsRune("-.()/ ", r) {
			return -1
		}
		return r
	}, written)
	return digits, digits != "" && isDigits(digits)
}

func isDigits(s string) bool {
	for i := range len(s) {
		if s[i] < '0' || s[i] > '9' {
			return false
		}
	}
	return true
}

func identity(digits string) sipmsg.Identity {
	return sipmsg.MustParseIdentity("+" + digits)
}
