package vipr

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"strings"
)

// ID is the UUID of a ticket.
type ID [16]byte

// newID returns a random UUID: version 4 of RFC 4122.
func newID() (id ID) {
	_, _ = rand.Read(id[:]) // never fails
	id[6] = id[6]&0x0f | 0x40
	id[8] = id[8]&0x3f | 0x80
	return id
}

// ParseID reads an ID in the form that [ID.String] writes, in any case.
func ParseID(s string) (ID, error) {
	b, err := hex.DecodeString(strings.ReplaceAll(s, "-", ""))
	if err != nil || len(b) != len(ID{}) || !strings.EqualFold(ID(b).String(), s) {
		return ID{}, fmt.Errorf("vipr: %w ticket id %.64q: not a UUID", ErrMalformed, s)
	}
	return ID(b), nil
}

// String returns the usual form, such as 3f2504e0-4f89-41d3-9a0c-0305e82c3301.
func (id ID) String() string {
	return fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
}

// MarshalText returns the same as [ID.String].
func (id ID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText reads the same as [ParseID].
func (id *ID) UnmarshalText(text []byte) error {
	parsed, err := ParseID(string(text))
	if err == nil {
		*id = parsed
	}
	return err
}
