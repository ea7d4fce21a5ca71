package siptest_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestRequestsAreCompleteAndDistinct(t *testing.T) {
	a, b := siptest.Invite(), siptest.Invite()
	assert.Regexp(t, strings.ReplaceAll(`^INVITE sip:\+12025550101@example.com SIP/2.0
Via: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK\w+
Max-Forwards: 70
From: <sip:\+12025550100@example.net>;tag=\w+
To: <sip:\+12025550101@example.com>
Call-ID: \w+
CSeq: 1 INVITE
Contact: <sip:192.0.2.1:5060>
Content-Length: 0

$`, "\n", "\r\n"), a.String())
	for _, name := range []string{"Via", "From", "Call-ID"} {
		assert.NotEqual(t, a.Values(name), b.Values(name))
	}
}

func TestOptionsShapeTheHeaders(t *testing.T) {
	for _, tt := range []struct {
		option       siptest.Option
		header, want string
	}{
		{siptest.From("+1 202 555 0199"), "From", `^<sip:\+12025550199@example.net>;tag=\w+$`},
		{siptest.From("sip:a@h;user=ip"), "From", `^<sip:a@h;user=ip>;tag=\w+$`},
		{siptest.From(`"A" <tel:+1>;tag=mine`), "From", `^"A" <tel:\+1>;tag=mine$`},
		{siptest.To("<sip:b@h>;tag=1"), "To", `^<sip:b@h>;tag=1$`},
		{siptest.Header("i", "mine"), "Call-ID", `^mine$`},
		{siptest.Header("m", "<sip:a@h>"), "Contact", `^<sip:a@h>$`},
		{siptest.Source("2001:db8::1"), "Via", `UDP \[2001:db8::1\]:5060;`},
		{siptest.Source("192.0.2.7:9"), "Via", `UDP 192.0.2.7:9;`},
		{siptest.Over(sipmsg.WSS), "Via", `^SIP/2.0/WSS `},
	} {
		value, err := sipmsg.Single(siptest.Invite(tt.option), tt.header)
		require.NoError(t, err)
		assert.Regexp(t, tt.want, value)
	}
}

func TestRequestURIFollowsToUnlessItIsGiven(t *testing.T) {
	assert.Equal(t, "tel:+1", siptest.Invite(siptest.To("tel:+1")).RequestURI())
	assert.Equal(t, "tel:+2", siptest.Invite(siptest.Target("tel:+2"), siptest.To("tel:+1")).RequestURI())
}

func TestALaterBodyReplacesAnEarlierOne(t *testing.T) {
	assert.Equal(t, "hi", string(siptest.Message("hi").Body()))
	req := siptest.Message("hi", siptest.Body("a/b", []byte("x")))
	assert.Equal(t, []string{"a/b"}, req.Values("Content-Type"))
	assert.Equal(t, "x", string(req.Body()))
}

func TestPeerComesOverTLS(t *testing.T) {
	chain := siptest.NewCA().Signer("example.com").Chain
	origin := siptest.Invite(siptest.Peer(chain...)).Origin()
	assert.Equal(t, chain, origin.Chain)
	assert.Equal(t, sipmsg.TLS, origin.Transport)
	assert.Equal(t, sipmsg.WSS, siptest.Invite(siptest.Over(sipmsg.WSS), siptest.Peer(chain...)).Origin().Transport)
}

func TestNonsensePanics(t *testing.T) {
	for _, option := range []siptest.Option{siptest.From("alice"), siptest.Target("a b"), siptest.Header("A", "\n"), siptest.Source("example.com")} {
		assert.Panics(t, func() { siptest.Invite(option) })
	}
	assert.Panics(t, func() { siptest.Response(siptest.Invite(), sipmsg.Reply{}) })
}
