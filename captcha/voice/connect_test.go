package voice_test

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha/voice"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A softswitch is a bridge whose callee rings for ten seconds and then gives a status, or with 0
// rings for ever. It is also the learner.
type softswitch struct {
	status, calls int
	hangUp        func(sipmsg.Ending)
	learnt        []sipmsg.Ending
}

func (s *softswitch) Join(ctx context.Context, call sipmsg.Call, ended func(sipmsg.Ending)) (int, error) {
	if s.calls++; s.status == 0 {
		<-ctx.Done()
		return 0, ctx.Err()
	}
	if time.Sleep(10 * time.Second); s.status == 200 {
		s.hangUp = ended
		call.(*siptest.Call).End()
	}
	return s.status, nil
}

func (s *softswitch) Ended(a sipmsg.Attempt, e sipmsg.Ending) {
	if a.Route == "trunk" {
		s.learnt = append(s.learnt, e)
	}
}

func (b *bench) callWithAttempt(script siptest.Script, options ...siptest.Option) siptest.Transcript {
	req := siptest.Invite(options...)
	verdict, err := b.Filter(sipmsg.WithAttempt(b.t.Context(), &sipmsg.Attempt{Route: "trunk"}), req)
	require.NoError(b.t, err)
	call := siptest.NewCall(req, script)
	_ = call.Run(b.t.Context(), verdict) // the event has the error
	return call.Transcript()
}

func TestBridgeConnectsWhereReferCannot(t *testing.T) {
	passed := sipmsg.Ending{ChallengePassed: true}
	for name, tt := range map[string]struct {
		allow         string
		status        int
		signals, says string
		ending        sipmsg.Ending
	}{
		"REFER is not allowed": {"INVITE, BYE", 200, "200", "Thank you.\nRinging.\n", sipmsg.Ending{Status: 200, Duration: time.Hour}},
		"REFER fails":          {"INVITE, REFER", 200, "200 REFER", "Ringing.\n", sipmsg.Ending{Status: 200, Duration: time.Hour}},
		"busy":                 {"INVITE", 486, "200 BYE", "Ringing.\nThe line is busy.\n", sipmsg.Ending{Status: 486}},
		"no answer":            {"INVITE", 0, "200 BYE", "Ringing.\nThere is no answer.\n", sipmsg.Ending{Status: 408}},
		"forwarded elsewhere":  {"INVITE", 302, "200 BYE", "Ringing.\nPlease call again.\n", sipmsg.Ending{Status: 302}},
		"a password is wanted": {"INVITE", 401, "200 BYE", "Ringing.\nPlease call again.\n", sipmsg.Ending{Status: 401}},
		"unwanted":             {"INVITE", 607, "200 BYE", "could not be connected.\n", sipmsg.Ending{Status: 607, Reported: true}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s, script := &softswitch{status: tt.status}, caller(right)
				b := newBench(t, voice.Config{Bridge: s, Learner: s, MaxDuration: 8 * time.Second})
				script.ReferErr = sipmsg.ErrTransferFailed
				got := b.callWithAttempt(script, siptest.Header("Allow", tt.allow))
				assert.Equal(t, tt.signals, strings.Join(got.Signals, " "))
				assert.True(t, strings.HasSuffix(got.Text, tt.says), got.Text)
				assert.Greater(t, got.Audio.Duration(), 12*time.Second, "two rings or more")
				assert.Equal(t, tt.ending.Status, (<-b.events).Status)
				if tt.status == 200 {
					s.hangUp(tt.ending)
				}
				assert.Equal(t, []sipmsg.Ending{passed, tt.ending}, s.learnt)
			})
		})
	}
}

func TestCallerWhoFailsIsNeverJoined(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &softswitch{status: 200}
		b := newBench(t, voice.Config{Bridge: s, Learner: s})
		b.callWithAttempt(caller(wrong, wrong), siptest.Header("Allow", "INVITE"))
		b.callWithAttempt(caller(silent, silent), siptest.Header("Allow", "INVITE"))
		assert.Zero(t, s.calls)
		assert.Equal(t, []sipmsg.Ending{{ChallengeFailed: true}}, s.learnt)
	})
}

// A follower follows a REFER, and reports that the callee refused.
type follower struct {
	*siptest.Call
	*bench
}

func (f follower) Refer(_ context.Context, uri string) error {
	assert.Equal(f.t, sipmsg.Pass, f.verdict(siptest.Invite(siptest.Target(uri))).Action)
	return sipmsg.ErrTransferFailed
}

func TestCalleeWhomTheReferReachedIsNotCalledAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, req := &softswitch{status: 486}, siptest.Invite()
		b := newBench(t, voice.Config{Bridge: s})
		require.NoError(t, b.verdict(req).Flow(t.Context(), follower{siptest.NewCall(req, caller(right)), b}))
		assert.Zero(t, s.calls)
	})
}

func TestUntestableCallerIsKnownBeforeTheAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, voice.Config{
			MaxCalls:  1,
			CanAnswer: func(invite sipmsg.Request) bool { return len(invite.Values("Subject")) == 0 },
			Untestable: sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
				return sipmsg.Passed("untestable"), nil
			}),
		})
		reason := func(options ...siptest.Option) string { return b.verdict(siptest.Invite(options...)).Reason }
		assert.Equal(t, "untestable", reason(siptest.Header("Subject", "G.729")))
		assert.Equal(t, "voice test", reason())
		assert.Equal(t, "untestable", reason(), "the only line is promised")
		time.Sleep(3 * time.Second) // and that flow was never run
		for range 2 {
			_, event := b.call(caller(wrong, wrong))
			assert.Equal(t, voice.Failed, event.Result)
		}
	})
}
