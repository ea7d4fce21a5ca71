package relay

import (
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// An action is what using a link does. It is the first word of the link.
type action string

const (
	grant   action = "grant"
	deny    action = "deny"
	trigger action = "trigger"
)

const linkPurpose = "consent link"

// The flags of a link.
const (
	// bearer marks a link that was sent to a SIPS URI for return routability. One that may have
	// travelled in the clear proves nothing, whatever the relay's policy is later.
	bearer byte = 1 << iota

	// binding marks the trigger of a registered contact.
	binding

	// confirm marks a link for people. A GET of it shows a page, and only that page's button acts.
	confirm
)

// A link is the user part or last path segment of a URI that the relay gives out: the action, "-",
// and the flags, ID and nonce sealed together. The store holds no link and no key.
type link struct {
	action action
	flags  byte
	id     ID
	nonce  [16]byte
}

const linkBytes = 1 + 16 + 16

func (r *Relay) appendLink(dst []byte, l link) []byte {
	payload := [linkBytes]byte{l.flags}
	copy(payload[1:], l.id[:])
	copy(payload[17:], l.nonce[:])
	dst = append(append(dst, l.action...), '-')
	return r.keys.Seal(dst, linkPurpose, payload[:], r.sealedFor(string(l.action))...)
}

// linkURI returns the link as a SIP URI, or as a SIPS URI if it is a bearer's.
func (r *Relay) linkURI(l link) (sipmsg.URI, error) {
	var space [192]byte
	text := append(space[:0], "sip"...)
	if l.flags&bearer != 0 {
		text = append(text, 's')
	}
	text = r.appendLink(append(text, ':'), l)
	return sipmsg.ParseURI(string(append(append(text, '@'), r.domain...)))
}

// cutLink reports whether text has the shape of a link.
func cutLink(text string) (a action, token string, ok bool) {
	word, token, found := strings.Cut(text, "-")
	a = action(word)
	return a, token, found && (a == grant || a == deny || a == trigger)
}

func (r *Relay) openLink(text string) (link, bool) {
	a, token, ok := cutLink(text)
	if !ok {
		return link{}, false
	}
	var space [linkBytes]byte
	payload, err := r.keys.Open(space[:0], linkPurpose, token, r.sealedFor(string(a))...)
	if err != nil || len(payload) != linkBytes {
		return link{}, false
	}
	return link{action: a, flags: payload[0], id: ID(payload[1:]), nonce: [16]byte(payload[17:])}, true
}
