package siptest_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestScriptedCallRefusesWhatARealOneWould(t *testing.T) {
	ctx, call := t.Context(), siptest.NewCall(siptest.Invite(), siptest.Script{})
	assert.ErrorIs(t, call.Play(ctx, sipmsg.Audio{1}), sipmsg.ErrNoMedia)
	assert.Error(t, call.Refer(ctx, "sip:bob@example.com"))
	assert.Error(t, call.Hangup(ctx))
	_, err := call.Progress(ctx)
	assert.ErrorIs(t, err, sipmsg.ErrNoEarlyMedia)

	_, err = call.Answer(ctx)
	require.NoError(t, err)
	assert.ErrorIs(t, call.SendText(ctx, "hello"), sipmsg.ErrNoMedia)
	assert.Error(t, call.Reject(sipmsg.Reply{Code: 603}))

	call.End()
	_, err = call.ReadKey(ctx)
	assert.ErrorIs(t, err, sipmsg.ErrCallEnded)
	assert.Equal(t, siptest.Transcript{Signals: []string{"200"}}, call.Transcript())
}

func TestScriptedCallerReactsToWhatItHears(t *testing.T) {
	verdict := sipmsg.Answered(sipmsg.Reply{Code: 480, Reason: "Temporarily Unavailable"}, "")
	verdict.Flow = func(ctx context.Context, call sipmsg.Call) error {
		_, err := call.Progress(ctx)
		require.NoError(t, err)
		require.NoError(t, call.Play(ctx, sipmsg.Audio{1, 2}))
		key, err := call.ReadKey(ctx)
		assert.Equal(t, '5', key)
		return err
	}
	call := siptest.NewCall(siptest.Invite(siptest.Header("Require", "100rel")), siptest.Script{Hear: func(c *siptest.Call, _ sipmsg.Audio) { c.Press("5") }})
	require.NoError(t, call.Run(t.Context(), verdict))
	assert.Equal(t, siptest.Transcript{Signals: []string{"183", "480"}, Audio: sipmsg.Audio{1, 2}, Refusal: verdict.Reply}, call.Transcript())
}
