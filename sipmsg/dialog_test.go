package sipmsg_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestOnlyARealToTagIsInsideADialog(t *testing.T) {
	for to, outside := range map[string]bool{
		"<sip:b@h>;tag=1":           false,
		"sip:b@h ; TAG = 1":         false,
		`"B" <tel:+1>;x;tag=1;y=2`:  false,
		"<sip:b@h>":                 true,
		"<sip:b@h;tag=1>":           true,
		"<sip:b;tag=1@h>;x":         true,
		`";tag=1" <sip:b@h>`:        true,
		`<sip:b@h>;x=";tag=1"`:      true,
		"<sip:b@h>;xtag=1":          true,
		"<sip:b@h>;tag":             true,
		"<sip:b@h>;tag=":            true,
		`<sip:b@h>;tag=""`:          true,
		"<sip:b@h>;tag=1;tag=2":     true,
		"<sip:b@h;tag=1":            true,
		"<sip:b@h>,<sip:c@h>;tag=1": true,
		"":                          true,
	} {
		assert.Equal(t, outside, sipmsg.OutsideDialog(withHeaders(t, "t: "+to)), to)
	}
	assert.True(t, sipmsg.OutsideDialog(withHeaders(t)))
	assert.True(t, sipmsg.OutsideDialog(siptest.Invite(siptest.Header("To", "<sip:b@h>;tag=1"), siptest.Header("To", "<sip:b@h>;tag=1"))))
	for method, outside := range map[string]bool{"ACK": false, "CANCEL": false, "ack": true, "BYE": true} {
		assert.Equal(t, outside, sipmsg.OutsideDialog(siptest.Request(method)), method)
	}
}

func TestKnownDialogsAnswersAForgedTag(t *testing.T) {
	filter := sipmsg.KnownDialogs(
		func(req sipmsg.Request) bool { return req.Values("Call-ID")[0] == "real" },
		sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) { return sipmsg.Passed("next"), nil }))
	tagged := siptest.To("<sip:b@h>;tag=1")
	for _, tt := range []struct {
		req    sipmsg.Request
		code   int
		reason string
	}{
		{siptest.Invite(tagged), 481, "unknown dialog"},
		{siptest.Invite(tagged, siptest.Header("Call-ID", "real")), 0, "next"},
		{siptest.Invite(), 0, "next"},
		{siptest.Request("ACK", tagged), 0, "next"},
		{siptest.Request("CANCEL", tagged), 0, "next"},
	} {
		verdict, err := filter.Filter(t.Context(), tt.req)
		require.NoError(t, err)
		assert.Equal(t, tt.code, verdict.Reply.Code)
		assert.Equal(t, tt.reason, verdict.Reason)
	}
}
