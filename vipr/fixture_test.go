package vipr

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"encoding/binary"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	number  = "+12025550100"
	partner = "partner.example.com"
	home    = "example.net"
	target  = "sip:" + number + "@" + home

	secretHex = "000102030405060708090a0b0c0d0e0f"
	secret    = "\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f"
	day       = 24 * time.Hour
)

func goodCall() Call   { return Call{Peer: []string{partner}, RequestURI: target} }
func goodGrant() Grant { return Grant{Number: number, GrantedTo: partner, GrantingDomain: home} }

// testKeys returns a keyring with secret as epoch 7, and its clock.
func testKeys(t testing.TB) (*Keyring, *siptest.Clock) {
	t.Helper()
	clock := new(siptest.Clock)
	keys, err := ParseKeyring([]byte("7:"+secretHex), KeyringConfig{Now: clock.Now})
	require.NoError(t, err)
	return keys, clock
}

// issue returns a ticket for goodGrant after the edits.
func issue(t testing.TB, keys *Keyring, edits ...func(*Grant)) Ticket {
	t.Helper()
	grant := goodGrant()
	for _, edit := range edits {
		edit(&grant)
	}
	ticket, err := keys.Issue(grant)
	require.NoError(t, err)
	return ticket
}

func verdictOn(keys *Keyring, ticket Ticket) error {
	_, err := keys.Verify(ticket.Value, goodCall())
	return err
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

// The rest is a slow and obvious twin of the ticket writer, which shares no code with it.

type field struct {
	tlv   uint16
	value string
}

// goodFields are those of a ticket that testKeys accepts for goodCall.
func goodFields() []field {
	return []field{
		{1, "0123456789abcdef"}, {2, "salt"},
		{3, "\xe0\x00\x00\x00\x00\x00\x00\x00" + "\xf0\x00\x00\x00\x80\x00\x00\x00"},
		{4, number}, {5, "node-node-node-1"}, {6, home}, {7, partner}, {8, "\x00\x00\x00\x07"},
	}
}

func fieldsWith(tlv uint16, value string) []field {
	fields := goodFields()
	fields[tlv-1].value = value
	return fields
}

func join(fields ...field) (raw []byte) {
	for _, f := range fields {
		raw = binary.BigEndian.AppendUint32(raw, uint32(f.tlv)<<16|uint32(len(f.value)))
		raw = append(raw, f.value...)
	}
	return raw
}

func signed(fields []field) []byte {
	values := map[uint16]string{}
	for _, f := range fields {
		values[f.tlv] = f.value
	}
	raw := join(fields...)
	km := hmacSHA1([]byte(secret), []byte(values[2]+values[8]))
	return slices.Concat(raw, join(field{9, string(hmacSHA1(km, raw))}))
}

func hmacSHA1(key, data []byte) []byte {
	h := hmac.New(sha1.New, key)
	h.Write(data)
	return h.Sum(nil)
}

func spell(raw []byte) string {
	return strings.ReplaceAll(base64.URLEncoding.EncodeToString(raw), "=", ".")
}

func unspell(t testing.TB, value string) []byte {
	t.Helper()
	raw, err := base64.URLEncoding.DecodeString(strings.ReplaceAll(value, ".", "="))
	require.NoError(t, err)
	return raw
}
