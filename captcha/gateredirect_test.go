package captcha_test

import (
	"context"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestTestAgentOpensTheWayBackOnlyForItsCallerAndCallee(t *testing.T) {
	keys := seal.NewKeyring()
	newGate := func(keys *seal.Keyring) *captcha.Gate {
		gate, err := captcha.NewGate(captcha.Config{Keys: keys})
		require.NoError(t, err)
		return gate
	}
	front, agent := newGate(keys), newGate(keys)
	uri, err := sipmsg.ParseURI("sip:agent.example.com;transport=tcp")
	require.NoError(t, err)
	redirect, err := front.Redirect(uri, nil)
	require.NoError(t, err)
	invite := func(target, from string) (context.Context, sipmsg.Request, sipmsg.Caller) {
		req := siptest.Invite(siptest.Target(target), siptest.Header("From", "<"+from+">;tag=1"))
		caller, err := sipmsg.Trust{}.Caller(t.Context(), req)
		require.NoError(t, err)
		return t.Context(), req, caller
	}
	contact := func(verdict sipmsg.Verdict, err error) string {
		require.NoError(t, err)
		require.Equal(t, 302, verdict.Reply.Code)
		return strings.Trim(verdict.Reply.Headers[0].Value, "<>")
	}
	const alice, bob = "sip:alice@example.net", "sip:+12025550101@example.com"
	there := contact(redirect.Treat(invite(bob, alice)))
	assert.Regexp(t, `^sip:\+12025550101@agent.example.com;transport=tcp;captcha-return=[\w-]+$`, there)

	for name, tt := range map[string]struct {
		gate         *captcha.Gate
		target, from string
	}{
		"other keys":     {newGate(seal.NewKeyring()), there, alice},
		"another caller": {agent, there, "sip:mallory@example.net"},
		"another callee": {agent, strings.Replace(there, "0101", "0102", 1), alice},
	} {
		back, err := tt.gate.Cookie(invite(tt.target, tt.from))
		require.NoError(t, err)
		assert.Contains(t, back, "@agent.example.com", name)
	}

	require.NoError(t, agent.Remember(invite(there, alice)))
	back := contact(agent.Before(nil).Treat(invite(there, alice)))
	assert.Contains(t, back, bob+";captcha-pass=")
	verdict, err := redirect.Treat(invite(back, alice))
	require.NoError(t, err)
	assert.Equal(t, sipmsg.Pass, verdict.Action)

	_, err = front.Redirect(sipmsg.URI{}, nil)
	assert.ErrorContains(t, err, "test agent")
}
