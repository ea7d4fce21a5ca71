package vipr

import (
	"crypto/fips140"
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// The checks that a well-formed ticket can fail, in the order in which they run.
var (
	// ErrEpoch means that the keyring has no key for the ticket: it was retired,
	// or the ticket is someone else's.
	ErrEpoch = errors.New("vipr: no key for the ticket's epoch")
	// ErrSignature means that the ticket was altered, or made with another key.
	ErrSignature = errors.New("vipr: ticket's MAC is wrong")
	// ErrNotYetValid means that the ticket's validity has not begun.
	ErrNotYetValid = errors.New("vipr: ticket not yet valid")
	// ErrExpired means that the ticket's validity has ended.
	ErrExpired = errors.New("vipr: ticket expired")
	// ErrPeer means that the sender has not proved to be the ticket's holder.
	ErrPeer = errors.New("vipr: ticket is not the peer's")
	// ErrRequestURI means that the request is not addressed to a global number.
	ErrRequestURI = errors.New("vipr: Request-URI is not sip:+number@domain")
	// ErrNumber means that the ticket is for another number than the one called.
	ErrNumber = errors.New("vipr: ticket is for another number")
	// ErrRevoked means that the ticket, or the domain that holds it, was revoked.
	ErrRevoked = errors.New("vipr: ticket revoked")
)

// Call is what a ticket is checked against.
type Call struct {
	// Peer holds the domains of the sender's verified TLS certificate, as
	// [PeerDomains] finds them. Never fill it from a header.
	Peer []string
	// RequestURI is the target in the request's first line.
	RequestURI string
}

// Verify checks a ticket as a border element does, in the order of the draft's
// Section 3, and reports the first check that fails. Revocation comes last.
func (k *Keyring) Verify(value string, call Call) (t Ticket, err error) {
	return k.snapshot().verify(value, call, k.now(), k.config.Parser)
}

func (s *keyState) verify(value string, call Call, now time.Time, limits Parser) (t Ticket, err error) {
	if fips140.Enforced() {
		return Ticket{}, errFIPS
	}
	var (
		scratch [scratchSize]byte
		w       wire
	)
	buf, err := w.read(scratch[:macRoom], value, limits.MaxBytes)
	if err != nil {
		return Ticket{}, err
	}
	raw := buf[macRoom:]
	key := s.key(w.epoch(raw))
	if key == nil {
		return Ticket{}, fmt.Errorf("%w, %d", ErrEpoch, w.epoch(raw))
	}
	mac := key.mac(w.value(raw, tlvSalt), w.value(raw, tlvEpoch), buf[:macRoom+w.signedSize()])
	if subtle.ConstantTimeCompare(mac[:], w.value(raw, tlvIntegrity)) != 1 {
		return Ticket{}, ErrSignature
	}
	number, domain := parseTarget(call.RequestURI)
	t.Value = value
	w.fill(&t, raw, number, domain, call.Peer)
	if err := t.admits(call, number, now); err != nil {
		return Ticket{}, err
	}
	if err := s.revocation(&t); err != nil {
		return Ticket{}, err
	}
	return t, nil
}

// admits runs the checks that need no key. The number is the one that the call is for, if any.
func (t *Ticket) admits(call Call, number string, now time.Time) error {
	switch {
	case now.Before(t.NotBefore):
		return fmt.Errorf("%w: it starts at %s", ErrNotYetValid, t.NotBefore.Format(time.RFC3339))
	case now.After(t.NotAfter):
		return fmt.Errorf("%w at %s", ErrExpired, t.NotAfter.Format(time.RFC3339))
	case len(call.Peer) == 0:
		return fmt.Errorf("%w: granted to %s, and the peer has no verified domain", ErrPeer, t.GrantedTo)
	case !slices.ContainsFunc(call.Peer, func(name string) bool { return sameDomain(name, t.GrantedTo) }):
		return fmt.Errorf("%w: granted to %s, not to %.100q", ErrPeer, t.GrantedTo, strings.Join(call.Peer, ", "))
	case number == "":
		return fmt.Errorf("%w: %.64q", ErrRequestURI, call.RequestURI)
	case number != t.Number:
		return fmt.Errorf("%w: %s, not %s", ErrNumber, t.Number, number)
	}
	return nil
}
