package consent

import (
	"errors"
	"slices"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Rule is one permission: the relay may pass to Recipient what Sender sends to Target
// (RFC 5360, Section 5.4).
type Rule struct {
	// ID tells the rules of a document apart. It starts with a letter. If it is empty, the rule
	// is written with one made from its position.
	ID string

	Sender    Condition // <identity> in the XML
	Target    Condition
	Recipient Condition // never a wildcard

	// Grant and Deny are where the recipient answers: by PUBLISH to a SIP or SIPS URI, or by GET
	// of an HTTPS one. There is at least one of each.
	Grant, Deny []sipmsg.URI
}

// A Translation is one step of a relay: a request that came for Target leaves for Recipient.
type Translation struct {
	// Sender holds the URIs by which the sender was authenticated, and is empty if it was not.
	// A From header alone is no authentication.
	Sender []sipmsg.URI

	Target, Recipient sipmsg.URI
}

// Covers reports whether the rule is about this translation: all three conditions hold
// (RFC 5361, Section 3.1). Whether it was granted is for the relay to know.
func (r Rule) Covers(t Translation) bool {
	return len(r.Recipient.Many) == 0 && r.Recipient.Matches(t.Recipient) && r.Target.Matches(t.Target) && r.Sender.Matches(t.Sender...)
}

// GrantRequest returns the PUBLISH by which the recipient, as, says yes (RFC 5360, Section 5.6).
// It goes to the first SIPS URI, or if there is none to the first SIP URI. For a rule that has
// neither, see [Rule.GrantByHTTPS].
func (r Rule) GrantRequest(as sipmsg.URI) (sipmsg.Outgoing, error) { return publish(as, r.Grant...) }

// DenyRequest is like [Rule.GrantRequest], but says no, or takes back an earlier yes.
func (r Rule) DenyRequest(as sipmsg.URI) (sipmsg.Outgoing, error) { return publish(as, r.Deny...) }

func publish(from sipmsg.URI, uris ...sipmsg.URI) (sipmsg.Outgoing, error) {
	for _, scheme := range [...]string{"sips", "sip"} {
		if i := slices.IndexFunc(uris, func(u sipmsg.URI) bool { return u.Scheme() == scheme }); i >= 0 {
			return request("PUBLISH", from, uris[i])
		}
	}
	return sipmsg.Outgoing{}, malformed("PUBLISH", "no SIP or SIPS URI to send it to")
}

// check holds what reading and writing both demand.
func (r Rule) check() error {
	switch {
	case len(r.Recipient.Many) > 0:
		return errors.New("the recipient is a wildcard")
	case len(r.Recipient.One) == 0:
		return errors.New("no recipient")
	case len(r.Grant) == 0:
		return errors.New("no grant URI")
	case len(r.Deny) == 0:
		return errors.New("no deny URI")
	}
	// Otherwise a recipient who says no could be counted as saying yes.
	granting := make(map[string]bool, len(r.Grant))
	for _, uri := range r.Grant {
		granting[uri.String()] = true
	}
	if slices.ContainsFunc(r.Deny, func(uri sipmsg.URI) bool { return granting[uri.String()] }) {
		return errors.New("one URI both grants and denies")
	}
	return nil
}
