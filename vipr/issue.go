package vipr

import (
	"crypto/rand"
	"fmt"
	"time"
)

const defaultLifetime = 30 * 24 * time.Hour

// Grant says what a new ticket allows. The first three fields are required.
type Grant struct {
	// Number is the E.164 number that may be called, with its plus sign.
	Number string
	// GrantedTo is the domain that may call, as its certificate names it. Give an
	// international domain in its xn-- form.
	GrantedTo string
	// GrantingDomain is your own domain.
	GrantingDomain string
	// GrantingNode tells your nodes apart, for diagnosis only.
	GrantingNode [16]byte
	// NotBefore defaults to a keyring's clock, and NotAfter to 30 days after NotBefore. Both
	// are cut to whole seconds.
	NotBefore, NotAfter time.Time
}

// Issue makes a ticket with the current key. Send its Value to the partner, and
// keep its ID if you may want to revoke it: the keyring stores nothing.
func (k *Keyring) Issue(grant Grant) (Ticket, error) {
	if grant.NotBefore.IsZero() {
		grant.NotBefore = k.now()
	}
	state := k.snapshot()
	key := state.current()
	if key == nil {
		return Ticket{}, errNoKeys
	}
	var salt [saltSize]byte
	_, _ = rand.Read(salt[:]) // never fails
	t, err := key.issue(grant, newID(), salt[:])
	if err == nil {
		err = state.revocation(&t)
	}
	if err != nil {
		return Ticket{}, err
	}
	return t, nil
}

func (g Grant) ticket() (Ticket, error) {
	number, numberOK := canonicalNumber(g.Number)
	to, toOK := canonicalDomain(g.GrantedTo)
	from, fromOK := canonicalDomain(g.GrantingDomain)
	switch {
	case !numberOK:
		return Ticket{}, fmt.Errorf("vipr: Grant.Number %.64q is not + and up to %d digits", g.Number, maxDigits)
	case !toOK:
		return Ticket{}, fmt.Errorf("vipr: Grant.GrantedTo %.64q is not a domain", g.GrantedTo)
	case !fromOK:
		return Ticket{}, fmt.Errorf("vipr: Grant.GrantingDomain %.64q is not a domain", g.GrantingDomain)
	case g.NotAfter.Before(g.NotBefore):
		return Ticket{}, fmt.Errorf("vipr: Grant.NotAfter lies before the start, %s", g.NotBefore.Format(time.RFC3339))
	case g.NotBefore.Unix() < firstUnixTime:
		return Ticket{}, fmt.Errorf("vipr: Grant.NotBefore is in %d, and NTP time starts in January 1968", g.NotBefore.Year())
	case g.NotAfter.Unix() > lastUnixTime:
		return Ticket{}, fmt.Errorf("vipr: Grant.NotAfter is in %d, and NTP time ends in February 2104", g.NotAfter.Year())
	}
	return Ticket{
		Number:         number,
		GrantedTo:      to,
		GrantingDomain: from,
		GrantingNode:   g.GrantingNode,
		NotBefore:      time.Unix(g.NotBefore.Unix(), 0).UTC(),
		NotAfter:       time.Unix(g.NotAfter.Unix(), 0).UTC(),
	}, nil
}
