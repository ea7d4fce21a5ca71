package jwscard_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestLinkIsFoundAmongOthers(t *testing.T) {
	const link = "https://example.net/c;a,b?x=1"
	reply, err := jwscard.RejectedReply(link)
	require.NoError(t, err)
	res := siptest.Response(siptest.Invite(), reply)
	require.NoError(t, res.PrependHeader("Call-Info", "<https://example.net/logo.png>;purpose=icon"))

	got, found := jwscard.FindLink(res)
	assert.True(t, found)
	assert.Equal(t, link, got)
}

func TestRejectedRefusesALinkThatNoCallerWouldFollow(t *testing.T) {
	for _, link := range []string{"http://example.net/c", "example.net/c", "https://example.net/c>\r\nContact: <sip:x", "https://u:p@example.net/", "https://ex\u00e4mple.net/"} {
		_, err := jwscard.RejectedReply(link)
		assert.ErrorIs(t, err, jwscard.ErrMalformed, link)
	}
}

func TestIsUnwanted(t *testing.T) {
	reason := jwscard.UnwantedReply().Headers[0]
	for m, want := range map[sipmsg.Message]bool{
		siptest.Response(siptest.Invite(), jwscard.UnwantedReply()): true,
		response(607, "No", ""): true,
		siptest.Request("BYE", siptest.Header(reason.Name, reason.Value)):    true,
		siptest.Request("CANCEL", siptest.Header("Reason", "SIP;cause=200")): false,
		response(608, "Rejected", "SIP;cause=608"):                           false,
	} {
		assert.Equal(t, want, jwscard.IsUnwanted(m), m)
	}
}

func TestAdvertiseAddsSIP608OnceAndTopmost(t *testing.T) {
	req := siptest.Invite(siptest.Header("Feature-Caps", "*;+g.example"))
	assert.False(t, jwscard.Advertised(req))
	for range 2 {
		require.NoError(t, jwscard.Advertise(req))
	}
	assert.True(t, jwscard.Advertised(req))
	assert.Equal(t, []string{"*;+sip.608", "*;+g.example"}, req.Values("Feature-Caps"))
}
