package consent_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestNeededReplyNamesTheMissingInBrackets(t *testing.T) {
	assert.Equal(t, sipmsg.Reply{Code: 470, Reason: "Consent Needed", Headers: []sipmsg.Header{
		{Name: "Permission-Missing", Value: "<sip:bob@example.org>, <sip:a,b@example.org;user=ip>"},
	}}, consent.NeededReply(bob, uri("sip:a,b@example.org;user=ip")))
	assert.Empty(t, consent.NeededReply().Headers)
}

func TestFindMissingReadsBothFormsOfAddress(t *testing.T) {
	m := message(t, "missing.sip")
	require.NoError(t, m.AddHeader("Permission-Missing", "sip:e@example.org;x=1"))
	missing, err := consent.FindMissing(m)
	require.NoError(t, err)
	assert.Equal(t, uris("sip:c@example.org", "sip:d@example.org;user=ip", "sip:e@example.org"), missing)

	require.NoError(t, m.AddHeader("Permission-Missing", "<sip:f@example.org"))
	missing, err = consent.FindMissing(m)
	assert.ErrorIs(t, err, consent.ErrMalformed)
	assert.Nil(t, missing)
}

func FuzzFindMissing(f *testing.F) {
	f.Add(`sip:c@example.org, "Doe, J" <sip:d@example.org;user=ip>;x=1`)
	f.Fuzz(func(t *testing.T, value string) {
		req := siptest.Invite()
		if req.AddHeader("Permission-Missing", value) != nil {
			return
		}
		missing, err := consent.FindMissing(req)
		if err != nil {
			requireClassified(t, err)
			return
		}
		back, err := consent.FindMissing(siptest.Response(req, consent.NeededReply(missing...)))
		require.NoError(t, err)
		require.Equal(t, missing, back)
	})
}
