package consent

import (
	"strings"

	"github.com/sipguard/sipguard/internal/xmldoc"
)

// EventPackage is the event package that reports each recipient's [State] (RFC 5362, Section 5.1).
const EventPackage = "consent-pending-additions"

// IsEventPackage reports whether the value of an Event header names [EventPackage], or
// "pending-additions" as RFC 5360 calls it.
func IsEventPackage(event string) bool {
	name, _, _ := strings.Cut(event, ";")
	name = strings.TrimSpace(name)
	return name == EventPackage || name == "pending-additions"
}

// A State is how far the request for a recipient's consent has come. The zero value is no state.
type State string

// The states of RFC 5362, Section 4.
const (
	Pending State = "pending" // the relay has yet to ask
	Waiting State = "waiting" // it has asked, and has no answer
	Error   State = "error"   // its question could not be delivered
	Denied  State = "denied"  // the recipient said no
	Granted State = "granted" // the recipient said yes
)

// ParseState reads a state's name, with any space around it.
func ParseState(text string) (State, error) {
	for _, s := range [...]State{Pending, Waiting, Error, Denied, Granted} {
		if xmldoc.Trim(text) == string(s) {
			return s, nil
		}
	}
	return "", malformed("state", "%.64q is not pending, waiting, error, denied or granted", text)
}

// String returns the state's name.
func (s State) String() string { return string(s) }

// Final reports whether the state ends an addition, so that a subscriber is told of it once and
// then no more (RFC 5362, Section 5.1.6).
func (s State) Final() bool { return s == Error || s == Denied || s == Granted }
