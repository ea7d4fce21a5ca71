package consent_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const toFriends = `;target-uri="sip:friends@example.net"`

var triggerURIs = map[string]string{
	"sip:t@example.net" + toFriends:                                     "sip:t@example.net",
	"<sips:t@example.net;x=1>" + toFriends:                              "sips:t@example.net;x=1",
	`"Relay" <sip:t@example.net>` + toFriends:                           "sip:t@example.net",
	`SIP:t@example.net ; Target-URI = "sip:friends@example.net";x`:      "SIP:t@example.net",
	"sip:t@[2001:db8::1]:5070;transport=tcp;lr;x=1" + toFriends + ";lr": "sip:t@[2001:db8::1]:5070;transport=tcp;lr",
	"sip:t;v=1@example.net" + toFriends:                                 "sip:t;v=1@example.net",
	"sip:example.net" + toFriends:                                       "sip:example.net",
	"sip:example.net;target-uri=sip:friends@example.net":                "sip:example.net",
	"sip:t@example.net;target-uri=<sip:friends@example.net>":            "sip:t@example.net",
}

func TestTriggerIsReadWithOrWithoutBrackets(t *testing.T) {
	for text, want := range triggerURIs {
		trigger, err := consent.ParseTrigger(text)
		assert.NoError(t, err, text)
		assert.Equal(t, consent.Trigger{URI: uri(want), Target: friends}, trigger, text)
	}
}

func TestTriggerNeedsASIPURIAndOneTarget(t *testing.T) {
	for text, want := range map[string]string{
		"":                  "Trigger-Consent",
		"sip:t@example.net": "exactly one target-uri",
		"sip:t@example.net" + toFriends + toFriends: "exactly one target-uri",
		`sip:t@example.net;target-uri="friends"`:    "target-uri: ",
		"https://example.net/t" + toFriends:         "not a SIP or SIPS URI",
	} {
		_, err := consent.FindTriggers(siptest.Invite(siptest.Header("Trigger-Consent", text+";")))
		assert.ErrorIs(t, err, consent.ErrMalformed, text)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestFindTriggersReadsEveryValue(t *testing.T) {
	m := message(t, "trigger.sip")
	require.NoError(t, m.AddHeader("trigger-consent", `sip:u@example.com;target-uri="sip:a,b@example.com", <sip:v@example.com>`+toFriends))
	triggers, err := consent.FindTriggers(m)
	require.NoError(t, err)
	assert.Equal(t, []consent.Trigger{
		{URI: uri("sip:t5@example.net"), Target: friends},
		{URI: uri("sip:u@example.com"), Target: uri("sip:a,b@example.com")},
		{URI: uri("sip:v@example.com"), Target: friends},
	}, triggers)
}

func TestTriggerIsWrittenWithoutBrackets(t *testing.T) {
	header, err := consent.Trigger{URI: uri("sip:t@example.net"), Target: friends}.Header()
	require.NoError(t, err)
	assert.Equal(t, sipmsg.Header{Name: "Trigger-Consent", Value: "sip:t@example.net" + toFriends}, header)

	for _, trigger := range []consent.Trigger{{}, {URI: bob}, {URI: uri("sip:t@example.net;x=1"), Target: bob}, {URI: uri("sip:a,b@example.net"), Target: bob}} {
		_, err := trigger.Header()
		assert.ErrorIs(t, err, consent.ErrMalformed, trigger)
	}
}

func TestHeadersRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		trigger := consent.Trigger{
			URI:    anyURI.Filter(func(u sipmsg.URI) bool { return u.Host() != "" }).Draw(t, "URI"),
			Target: anyURI.Draw(t, "target"),
		}
		header, err := trigger.Header()
		require.NoError(t, err)
		triggers, err := consent.FindTriggers(siptest.Invite(siptest.Header(header.Name, header.Value)))
		require.NoError(t, err)
		require.Equal(t, []consent.Trigger{trigger}, triggers)

		missing := some(anyURI).Draw(t, "missing")
		back, err := consent.FindMissing(siptest.Response(siptest.Invite(), consent.NeededReply(missing...)))
		require.NoError(t, err)
		require.Equal(t, missing, back)
	})
}

func FuzzParseTrigger(f *testing.F) {
	for text := range triggerURIs {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		trigger, err := consent.ParseTrigger(text)
		if err != nil {
			requireClassified(t, err)
			return
		}
		if header, err := trigger.Header(); err == nil {
			back, err := consent.FindTriggers(siptest.Invite(siptest.Header(header.Name, header.Value)))
			require.NoError(t, err)
			require.Equal(t, []consent.Trigger{trigger}, back)
		}
	})
}
