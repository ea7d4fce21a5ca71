package vipr

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

func TestOtherIssuersSpellingsAreRead(t *testing.T) {
	keys, _ := testKeys(t)
	reversed := goodFields()
	slices.Reverse(reversed)
	for name, value := range map[string]string{
		"canonical":             spell(signed(goodFields())),
		"no padding":            strings.TrimRight(spell(signed(goodFields())), "."),
		"any order":             spell(signed(reversed)),
		"unknown types":         spell(signed(append(goodFields(), field{0, ""}, field{10, "a"}, field{10, "b"}, field{0xffff, "c"}))),
		"long salt":             spell(signed(fieldsWith(tlvSalt, strings.Repeat("s", 1000)))),
		"domain in upper case":  spell(signed(fieldsWith(tlvGrantedTo, strings.ToUpper(partner)))),
		"longest granting name": spell(signed(fieldsWith(tlvGrantingDomain, strings.Repeat("a", 256)))),
	} {
		t.Run(name, func(t *testing.T) {
			ticket, err := keys.Verify(value, goodCall())
			require.NoError(t, err)
			assert.Equal(t, number, ticket.Number)
			assert.Equal(t, "node-node-node-1", string(ticket.GrantingNode[:]))
			assert.Equal(t, "2027-08-06T09:04:00.5Z", ticket.NotAfter.Format(time.RFC3339Nano))
		})
	}
}

func TestMalformedTicketsNameTheFault(t *testing.T) {
	raw := signed(goodFields())
	good := spell(raw)
	require.True(t, strings.HasSuffix(good, ".."))
	type fault struct{ value, want string }
	faults := []fault{
		{"", "no Ticket Unique ID TLV"},
		{strings.ReplaceAll(good, ".", "="), "'=' at character 207"},
		{"+" + good[1:], "'+' at character 1 "},
		{good + ".", "wrong amount of padding"},
		{good[:len(good)-3] + "B..", "altered at its end"},
		{good[:len(good)-1], "wrong amount of padding"},
		{good[:8] + "\r\n" + good[8:], `'\r' at character 9`},
		{spell(raw[:22]), "cut short at byte 20"},
		{spell(raw[:len(raw)-1]), "claims 20 bytes, and 19 are left"},
		{spell(slices.Concat(raw, join(field{99, ""}))), "4 bytes follow the Integrity TLV"},
		{spell(join(goodFields()...)), "no Integrity TLV"},
		{spell(join(append(goodFields(), field{9, "short"})...)), "cannot be 5 bytes"},
		{spell(signed(fieldsWith(tlvSalt, "abc"))), "Salt TLV at byte 20 cannot be 3 bytes"},
		{spell(signed(fieldsWith(tlvNumber, "12025550100"))), "not + and digits"},
		{spell(signed(fieldsWith(tlvNumber, "+1202555010012345"))), "cannot be 17 bytes"},
		{spell(signed(fieldsWith(tlvGrantedTo, "*.example.com"))), "not a domain"},
		{spell(signed(fieldsWith(tlvGrantingDomain, "a\nb"))), `"a\nb", not a domain`},
		{spell(signed(fieldsWith(tlvGrantedTo, strings.Repeat("a", 257)))), "cannot be 257 bytes"},
	}
	for i, f := range goodFields() {
		name := tlvs[f.tlv].name
		faults = append(faults,
			fault{spell(signed(slices.Delete(goodFields(), i, i+1))), "no " + name + " TLV"},
			fault{spell(signed(append(goodFields(), f))), name + " TLV repeats"},
			fault{spell(signed(fieldsWith(f.tlv, ""))), "cannot be 0 bytes"})
	}
	keys, _ := testKeys(t)
	for _, tt := range faults {
		t.Run(tt.want, func(t *testing.T) {
			ticket, err := ParseUnverified(tt.value)
			require.ErrorIs(t, err, ErrMalformed)
			assert.ErrorContains(t, err, tt.want)
			assert.Zero(t, ticket)
			assert.ErrorIs(t, verdictOn(keys, Ticket{Value: tt.value}), ErrMalformed)
		})
	}
}

// paddedTo returns a good ticket of n characters, a multiple of 16 times 4, full of empty TLVs.
func paddedTo(n int) string {
	fields := append(goodFields(), field{99, "xx"})
	for size := len(signed(fields)); size < n/4*3; size += tlvHeaderSize {
		fields = append(fields, field{99, ""})
	}
	return spell(signed(fields))
}

func TestSizeLimit(t *testing.T) {
	keys, clock := testKeys(t)
	longest := paddedTo(4096)
	require.Len(t, longest, 4096)
	assert.NoError(t, verdictOn(keys, Ticket{Value: longest}))

	tooLong := Ticket{Value: paddedTo(4096 + 64)}
	assert.ErrorIs(t, verdictOn(keys, tooLong), ErrTooLarge)
	assert.ErrorContains(t, verdictOn(keys, tooLong), "the limit is 4096")

	roomy, err := ParseKeyring(keys.Export(), KeyringConfig{Now: clock.Now, Parser: Parser{MaxBytes: 8192}})
	require.NoError(t, err)
	assert.NoError(t, verdictOn(roomy, tooLong))
}

func TestParsingGrowsWithItsInput(t *testing.T) {
	testenv.Growth(t, 384, func(n int) func() {
		value := paddedTo(n)
		return func() {
			_, err := ParseUnverified(value)
			require.NoError(t, err)
		}
	})
}

func TestTicketRoundTrip(t *testing.T) {
	keys, clock := testKeys(t)
	testenv.Property(t, func(t *rapid.T) {
		domain := rapid.StringMatching(`([a-z0-9-]{1,60}\.){0,3}[a-z]{1,9}`)
		start := rapid.Int64Range(firstUnixTime, lastUnixTime).Draw(t, "start")
		grant := Grant{
			Number:         rapid.StringMatching(`\+[0-9]{1,15}`).Draw(t, "number"),
			GrantedTo:      domain.Draw(t, "to"),
			GrantingDomain: domain.Draw(t, "from"),
			GrantingNode:   rapid.Make[[16]byte]().Draw(t, "node"),
			NotBefore:      time.Unix(start, 0).UTC(),
			NotAfter:       time.Unix(rapid.Int64Range(start, lastUnixTime).Draw(t, "end"), 0).UTC(),
		}
		issued, err := keys.Issue(grant)
		require.NoError(t, err)
		require.Regexp(t, `^[\w-]+\.{0,2}$`, issued.Value)

		clock.Set(grant.NotAfter)
		got, err := keys.Verify(issued.Value, Call{Peer: []string{grant.GrantedTo}, RequestURI: fmt.Sprintf("sip:%s@%s", grant.Number, home)})
		require.NoError(t, err)
		require.Equal(t, issued, got)
		require.Equal(t, grant, Grant{got.Number, got.GrantedTo, got.GrantingDomain, got.GrantingNode, got.NotBefore, got.NotAfter})
	})
}

// The fuzzer writes the bytes that the MAC covers, so that it reaches the checks behind the MAC.
func FuzzSignedTicket(f *testing.F) {
	f.Add(join(goodFields()[2:7]...))
	keys, _ := testKeys(f)
	km := hmacSHA1([]byte(secret), []byte("salt\x00\x00\x00\x07"))
	f.Fuzz(func(t *testing.T, rest []byte) {
		raw := append(join(goodFields()[0], goodFields()[1], goodFields()[7]), rest...)
		value := spell(append(raw, join(field{9, string(hmacSHA1(km, raw))})...))
		ticket, err := keys.Verify(value, goodCall())
		if err != nil {
			require.Zero(t, ticket)
			return
		}
		require.Equal(t, number, ticket.Number)
		require.Equal(t, partner, strings.ToLower(ticket.GrantedTo))
		parsed, err := ParseUnverified(value)
		require.NoError(t, err)
		require.Equal(t, ticket, parsed)
	})
}
