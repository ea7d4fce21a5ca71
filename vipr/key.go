package vipr

import (
	"crypto/fips140"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"
)

// maxSaltSize keeps a ticket far below the size that a border reads.
const maxSaltSize = 256

// A Key is one epoch's secret, the draft's P. Its methods use no clock, randomness or state. A
// [Keyring] adds those, with rotation and revocation.
//
// Printing or logging a Key shows only its epoch, and JSON refuses it.
type Key struct {
	Epoch  uint32
	Secret [16]byte
}

// Issue makes a ticket, with the same bytes for the same arguments. The grant needs its NotBefore.
// In service the id is a new UUID, and the salt at least four random bytes.
func (k Key) Issue(grant Grant, id ID, salt []byte) (Ticket, error) {
	key, err := newKey(k.Epoch, k.Secret)
	if err != nil {
		return Ticket{}, err
	}
	return key.issue(grant, id, salt)
}

// Verify checks a ticket at the time now, as [Keyring.Verify] does but for revocation.
func (k Key) Verify(value string, call Call, now time.Time) (Ticket, error) {
	prepared, err := newKey(k.Epoch, k.Secret)
	if err != nil {
		return Ticket{}, err
	}
	return (&keyState{keys: []*key{prepared}}).verify(value, call, now, Parser{})
}

func (k *key) issue(grant Grant, id ID, salt []byte) (Ticket, error) {
	switch {
	case fips140.Enforced():
		return Ticket{}, errFIPS
	case len(salt) < saltSize || len(salt) > maxSaltSize:
		return Ticket{}, fmt.Errorf("vipr: the salt has %d bytes, not %d to %d", len(salt), saltSize, maxSaltSize)
	case grant.NotBefore.IsZero():
		return Ticket{}, errors.New("vipr: Grant.NotBefore is not set")
	case grant.NotAfter.IsZero():
		grant.NotAfter = grant.NotBefore.Add(defaultLifetime)
	}
	t, err := grant.ticket()
	if err != nil {
		return Ticket{}, err
	}
	t.ID, t.Epoch = id, k.epoch
	t.Value = encode(t, salt, k)
	return t, nil
}

// String names the epoch, and not the secret.
func (k Key) String() string { return fmt.Sprintf("key of epoch %d", k.Epoch) }

// Format writes [Key.String] for every verb, %#v and %x among them.
func (k Key) Format(f fmt.State, _ rune) {
	_, _ = io.WriteString(f, k.String()) // fmt reports its own writer's errors
}

// LogValue gives [slog] the same as [Key.String].
func (k Key) LogValue() slog.Value { return slog.StringValue(k.String()) }

// MarshalJSON fails, so that a secret does not leave with the struct that holds it.
func (k Key) MarshalJSON() ([]byte, error) {
	return nil, errors.New("vipr: a Key is secret, and is not written as JSON")
}
