package vipr

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

// The vectors come from a separate implementation, in Python.
func vector(t testing.TB, name string) (ticket, requestURI string) {
	t.Helper()
	req, err := sipmsg.ParseRequest(readFile(t, "testdata/vectors/"+name+".sip"), sipmsg.Origin{})
	require.NoError(t, err)
	ticket, _, err = FindTicket(req)
	require.NoError(t, err)
	return ticket, req.RequestURI()
}

func vectorTicket(t testing.TB, name string) string {
	t.Helper()
	ticket, _ := vector(t, name)
	return ticket
}

func vectorTime() time.Time { return time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC) }

func TestVectors(t *testing.T) {
	for name, want := range map[string]error{
		"good": nil, "older-epoch": nil, "no-padding": nil, "long-salt": nil, "unknown-tlv": nil,
		"user-phone": nil, "across-2036": nil,
		"unknown-epoch":         ErrEpoch,
		"number-altered":        ErrSignature,
		"expired":               ErrExpired,
		"not-yet-valid":         ErrNotYetValid,
		"other-peer":            ErrPeer,
		"no-plus":               ErrRequestURI,
		"other-number":          ErrNumber,
		"bytes-after-integrity": ErrMalformed,
		"no-node-id":            ErrMalformed,
	} {
		t.Run(name, func(t *testing.T) {
			now, peer := vectorTime(), partner
			switch name {
			case "across-2036":
				now = time.Date(2037, 1, 1, 0, 0, 0, 0, time.UTC)
			case "other-peer":
				peer = "other.example.com"
			}
			keys, err := LoadKeyring("testdata/vectors/keys.txt", KeyringConfig{Now: func() time.Time { return now }})
			require.NoError(t, err)
			value, uri := vector(t, name)
			_, err = keys.Verify(value, Call{Peer: []string{peer}, RequestURI: uri})
			assert.ErrorIs(t, err, want)
		})
	}
}

func TestWritesTheVectorByteForByte(t *testing.T) {
	value := vectorTicket(t, "good")
	ticket, err := ParseUnverified(value)
	require.NoError(t, err)
	assert.Equal(t, "3f2504e0-4f89-41d3-9a0c-0305e82c3301", ticket.ID.String())
	assert.Equal(t, vectorTime().Add(-day), ticket.NotBefore)
	assert.Equal(t, vectorTime().Add(day), ticket.NotAfter)

	keys, _ := testKeys(t)
	assert.Equal(t, value, encode(ticket, []byte{0xfb, 0xff, 0x3e, 0xfe}, keys.snapshot().current()))

	late, err := ParseUnverified(vectorTicket(t, "across-2036"))
	require.NoError(t, err)
	assert.Equal(t, "2039-09-18T23:06:40Z", late.NotAfter.Format(time.RFC3339))
}

func TestFirstFailedCheckIsReported(t *testing.T) {
	keys, clock := testKeys(t)
	ticket := issue(t, keys)
	value, call := ticket.Value, goodCall()
	// Each step adds a fault to all before it, and must hide them.
	for _, step := range []struct {
		spoil func()
		want  error
	}{
		{func() { keys.RevokeTicket(ticket.ID) }, ErrRevoked},
		{func() { call.RequestURI = "sip:+12025550199@" + home }, ErrNumber},
		{func() { call.RequestURI = "sip:12025550199@" + home }, ErrRequestURI},
		{func() { call.Peer = []string{home} }, ErrPeer},
		{func() { clock.Advance(31 * day) }, ErrExpired},
		{func() { raw := unspell(t, value); raw[5]++; value = spell(raw) }, ErrSignature},
		{func() { require.NoError(t, keys.Import([]byte("8:"+secretHex))) }, ErrEpoch},
	} {
		step.spoil()
		got, err := keys.Verify(value, call)
		assert.ErrorIs(t, err, step.want)
		assert.Zero(t, got)
	}
}

func TestEveryBitIsProtected(t *testing.T) {
	keys, _ := testKeys(t)
	raw := signed(append(goodFields(), field{99, "unknown"}))
	require.NoError(t, verdictOn(keys, Ticket{Value: spell(raw)}))
	for bit := range 8 * len(raw) {
		altered := slices.Clone(raw)
		altered[bit/8] ^= 1 << (bit % 8)
		require.Error(t, verdictOn(keys, Ticket{Value: spell(altered)}), "bit %d", bit)
	}
}

func TestBothEndsOfTheValidityCount(t *testing.T) {
	keys, clock := testKeys(t)
	ticket := issue(t, keys)
	for now, want := range map[time.Time]error{
		ticket.NotBefore.Add(-1): ErrNotYetValid,
		ticket.NotBefore:         nil,
		ticket.NotAfter:          nil,
		ticket.NotAfter.Add(1):   ErrExpired,
	} {
		clock.Set(now)
		assert.ErrorIs(t, verdictOn(keys, ticket), want, "at %s", now)
	}
}

func TestPeerMustMatchWhole(t *testing.T) {
	keys, _ := testKeys(t)
	ticket := issue(t, keys, func(g *Grant) { g.GrantedTo = "kiosk.example.com" })
	for peers, want := range map[string]error{
		"KIOSK.Example.com":             nil,
		"example.org kiosk.example.com": nil,
		"":                              ErrPeer,
		"*.example.com":                 ErrPeer,
		".example.com":                  ErrPeer,
		"example.com":                   ErrPeer,
		"a.kiosk.example.com":           ErrPeer,
		"\u212aiosk.example.com":        ErrPeer,
	} {
		_, err := keys.Verify(ticket.Value, Call{Peer: strings.Fields(peers), RequestURI: target})
		assert.ErrorIs(t, err, want, peers)
	}
}

func TestRequestURIForms(t *testing.T) {
	keys, _ := testKeys(t)
	ticket := issue(t, keys)
	for uri, want := range map[string]error{
		"SIPS:+12025550100@Example.NET":                    nil,
		"sip:+1(202)555-01.00@example.net;user=phone":      nil,
		"sip:+12025550100;npdi@example.net:5061":           nil,
		"sip:+12025550100@[2001:db8::1];transport=tls":     nil,
		"sip:+120255501000@example.net":                    ErrNumber,
		"sip:+1202555010@example.net":                      ErrNumber,
		"":                                                 ErrRequestURI,
		"tel:+12025550100":                                 ErrRequestURI,
		"sip:+12025550100":                                 ErrRequestURI,
		"sip:+12025550100@":                                ErrRequestURI,
		"sip:+12025550100@..":                              ErrRequestURI,
		"sip:+@example.net":                                ErrRequestURI,
		"sip:+12025550100x@example.net":                    ErrRequestURI,
		"sip:+12025550100@example.net@example.org":         ErrRequestURI,
		"sip:alice;+12025550100@example.net":               ErrRequestURI,
		"sip:+12025550100@example.net?Route=%3Csip:a.b%3E": ErrRequestURI,
	} {
		_, err := keys.Verify(ticket.Value, Call{Peer: []string{partner}, RequestURI: uri})
		assert.ErrorIs(t, err, want, uri)
	}
}

func TestVerifyAllocations(t *testing.T) {
	testenv.SkipUnderRace(t)
	keys, _ := testKeys(t)
	good, call := issue(t, keys), goodCall()
	forged := spell(join(append(goodFields(), field{9, strings.Repeat("x", macSize)})...))
	keys.RevokeTicket(ID{1})
	require.NoError(t, keys.RevokeDomain("example.org"))

	var err error
	assert.Zero(t, testing.AllocsPerRun(100, func() { _, err = keys.Verify(good.Value, call) }))
	assert.NoError(t, err)
	call.RequestURI = "sip:" + number + "@sbc." + home
	assert.Equal(t, 1.0, testing.AllocsPerRun(100, func() { _, err = keys.Verify(good.Value, call) }))
	assert.NoError(t, err)
	assert.Zero(t, testing.AllocsPerRun(100, func() { _, err = keys.Verify(forged, call) }))
	assert.ErrorIs(t, err, ErrSignature)
}

func FuzzVerify(f *testing.F) {
	for _, name := range []string{"good", "user-phone", "number-altered", "bytes-after-integrity", "no-node-id"} {
		value, uri := vector(f, name)
		f.Add(value, uri)
	}
	keys, clock := testKeys(f)
	clock.Set(vectorTime())
	good := strings.TrimRight(vectorTicket(f, "good"), ".")
	f.Fuzz(func(t *testing.T, value, requestURI string) {
		if _, err := keys.Verify(value, Call{Peer: []string{partner}, RequestURI: requestURI}); err != nil {
			require.NotContains(t, err.Error(), "\n")
			return
		}
		require.Equal(t, good, strings.TrimRight(value, "."))
		uri, err := sipmsg.ParseURI(requestURI)
		require.NoError(t, err)
		require.Equal(t, number, uri.Identity().String())
	})
}
