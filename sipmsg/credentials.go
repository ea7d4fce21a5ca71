package sipmsg

import (
	"errors"
	"log/slog"
)

// Credentials let a [Sender] answer a digest challenge (RFC 3261, Section 22). The zero value
// answers none.
type Credentials struct {
	Username, Password string

	// Realm is the only one whose challenges are answered. It may be empty if the sender has a
	// proxy, which is then trusted with whatever challenge it passes on. Whoever gets an answer can
	// guess at the password at leisure.
	Realm string
}

// String leaves the password out.
func (c Credentials) String() string { return c.Username + "@" + c.Realm }

// LogValue leaves the password out.
func (c Credentials) LogValue() slog.Value { return slog.StringValue(c.String()) }

// MarshalJSON refuses, since the password would be written in the clear.
func (Credentials) MarshalJSON() ([]byte, error) {
	return nil, errors.New("sipmsg: Credentials hold a password, and have no JSON form")
}
