package voice_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/voice"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

const anonymous = "sip:anonymous@anonymous.invalid"

// A bench is a tester and the events that it has reported.
type bench struct {
	*voice.Tester
	t      *testing.T
	events chan voice.Event
}

func newBench(t *testing.T, config voice.Config) *bench {
	t.Helper()
	gate, err := captcha.NewGate(captcha.Config{})
	require.NoError(t, err)
	b := &bench{t: t, events: make(chan voice.Event, 100)}
	config.Observe = func(_ context.Context, e voice.Event) { b.events <- e }
	b.Tester, err = voice.New(gate, config)
	require.NoError(t, err)
	return b
}

func (b *bench) verdict(req sipmsg.Request) sipmsg.Verdict {
	verdict, err := b.Filter(b.t.Context(), req)
	assert.NoError(b.t, err)
	return verdict
}

func (b *bench) call(script siptest.Script, options ...siptest.Option) (siptest.Transcript, voice.Event) {
	req := siptest.Invite(options...)
	verdict := b.verdict(req)
	require.NotNil(b.t, verdict.Flow, verdict.Reason)
	call := siptest.NewCall(req, script)
	_ = call.Run(b.t.Context(), verdict) // the event has the error
	return call.Transcript(), <-b.events
}

// A reaction is what the caller does on being asked for digits.
type reaction func(call *siptest.Call, digits string)

func right(call *siptest.Call, digits string) { call.Press(digits) }
func wrong(call *siptest.Call, digits string) { call.Press(string(digits[0]^1) + digits[1:]) }
func silent(*siptest.Call, string)            {}
func leave(call *siptest.Call, _ string)      { call.End() }

// caller takes audio and text, and reacts to each question in turn.
func caller(reactions ...reaction) siptest.Script {
	return siptest.Script{Media: sipmsg.Media{Audio: true, Text: true}, RealTime: true, Read: func(call *siptest.Call, text string) {
		if _, digits, asked := strings.Cut(text, "press"); asked {
			react := reactions[0]
			reactions = reactions[1:]
			react(call, strings.Join(strings.Fields(digits), ""))
		}
	}}
}

func slowly(pause time.Duration) reaction {
	return func(call *siptest.Call, digits string) {
		go func() {
			for _, digit := range digits {
				time.Sleep(pause)
				call.Press(string(digit))
			}
		}()
	}
}

func TestResultFollowsTheKeys(t *testing.T) {
	const passed, sentAway = "200 REFER BYE", "200 BYE"
	tests := []struct {
		name      string
		reactions []reaction
		result    voice.Result
		signals   string
		says      string
	}{
		{"right", []reaction{right}, voice.Passed, passed, "Thank you."},
		{"right the second time", []reaction{wrong, right}, voice.Passed, passed, "That was not right."},
		{"right after silence", []reaction{silent, right}, voice.Passed, passed, "Are you there?"},
		{"slow but steady", []reaction{slowly(14 * time.Second)}, voice.Passed, passed, "Thank you."},
		{"other keys and an erased digit", []reaction{func(c *siptest.Call, d string) { c.Press("\b*1\b " + d + "#") }}, voice.Passed, passed, "Thank you."},
		{"surplus digits do not spoil the next try", []reaction{func(c *siptest.Call, d string) { wrong(c, d+"1234") }, right}, voice.Passed, passed, "Thank you."},
		{"wrong twice", []reaction{wrong, wrong}, voice.Failed, sentAway, "Goodbye."},
		{"too few digits", []reaction{func(c *siptest.Call, d string) { c.Press(d[:2]) }, silent}, voice.Failed, sentAway, "Goodbye."},
		{"right digits inside a longer run", []reaction{func(c *siptest.Call, d string) { wrong(c, d+d) }, silent}, voice.Failed, sentAway, "Goodbye."},
		{"hangs up after a wrong try", []reaction{wrong, leave}, voice.Failed, "200", "That was not right."},
		{"silence", []reaction{silent, silent}, voice.NoAnswer, sentAway, "Goodbye."},
		{"hangs up at once", []reaction{leave}, voice.NoAnswer, "200", "press"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				transcript, event := newBench(t, voice.Config{}).call(caller(tt.reactions...))
				assert.Equal(t, tt.result, event.Result)
				assert.Equal(t, tt.result == voice.Passed, event.Transferred)
				assert.Equal(t, tt.signals, strings.Join(transcript.Signals, " "))
				assert.Contains(t, transcript.Text, tt.says)
			})
		})
	}
}

func TestLastDigitCutsThePromptShort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		_, event := newBench(t, voice.Config{}).call(caller(slowly(100 * time.Millisecond)))
		assert.Equal(t, voice.Passed, event.Result)
		assert.Less(t, time.Since(start), 2*time.Second)
	})
}

func TestCookieAdmitsItsCallerToItsCalleeOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, voice.Config{})
		transcript, _ := b.call(caller(right), siptest.From(anonymous))
		target := siptest.Target(transcript.ReferTo)
		assert.NotNil(t, b.verdict(siptest.Invite(target, siptest.From("+12025550177"))).Flow, "another caller")
		elsewhere := siptest.Target(strings.Replace(transcript.ReferTo, "0101", "0102", 1))
		assert.NotNil(t, b.verdict(siptest.Invite(elsewhere, siptest.From(anonymous))).Flow, "another callee")

		again := siptest.Invite(target, siptest.From(anonymous))
		assert.Equal(t, sipmsg.Pass, b.verdict(again).Action)
		assert.Equal(t, siptest.Invite().RequestURI(), again.RequestURI())
		assert.NotNil(t, b.verdict(siptest.Invite(target, siptest.From(anonymous))).Flow, "a replay")
	})
}

func TestRefusedTransferAsksToCallAgainOnlyIfThatHelps(t *testing.T) {
	for from, want := range map[string]struct {
		says string
		then sipmsg.Action
	}{
		siptest.DefaultCaller: {"Please call again.\n", sipmsg.Pass},
		anonymous:             {"Your call could not be connected.\n", sipmsg.Answer},
	} {
		synctest.Test(t, func(t *testing.T) {
			b, script := newBench(t, voice.Config{}), caller(right)
			script.ReferErr = sipmsg.ErrTransferFailed
			transcript, event := b.call(script, siptest.From(from))
			assert.Equal(t, voice.Passed, event.Result)
			assert.ErrorIs(t, event.Err, sipmsg.ErrTransferFailed)
			assert.Contains(t, transcript.Text, want.says)
			assert.Equal(t, []string{"200", "REFER", "BYE"}, transcript.Signals)
			assert.Equal(t, want.then, b.verdict(siptest.Invite(siptest.From(from))).Action)
		})
	}
}

func TestFailuresCountAgainstACallerAndSilenceDoesNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(t, voice.Config{})
		for range 6 {
			b.call(caller(silent, silent))
		}
		for range 3 {
			b.call(caller(wrong, leave))
		}
		verdict := b.verdict(siptest.Invite())
		assert.Nil(t, verdict.Flow)
		assert.Equal(t, "slowed down", verdict.Reason)
	})
}

func TestOnlyTheCallersMediaAreUsed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, script := newBench(t, voice.Config{Digits: 1, Phrases: voice.Phrases{Ask: "Now press"}}), caller(right)
		script.Media = sipmsg.Media{Text: true}
		transcript, event := b.call(script, siptest.From(anonymous))
		assert.Equal(t, voice.Passed, event.Result)
		assert.Regexp(t, `^Now press \d\nThank you.\n$`, transcript.Text)

		transcript, event = b.call(siptest.Script{})
		assert.NoError(t, event.Err)
		assert.NotEmpty(t, transcript.Audio)

		transcript, _ = b.call(siptest.Script{AnswerErr: sipmsg.ErrNoMedia})
		assert.Equal(t, []string{"488"}, transcript.Signals)
	})
}

func TestCallsAreCappedInLengthAndNumber(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, start := newBench(t, voice.Config{MaxCalls: 1, MaxDuration: 7 * time.Second}), time.Now()
		first := siptest.NewCall(siptest.Invite(), siptest.Script{RealTime: true})
		done := make(chan error)
		go func() { done <- first.Run(t.Context(), b.verdict(first.Request())) }()
		synctest.Wait()

		transcript, event := b.call(caller(right))
		assert.Equal(t, []string{"480"}, transcript.Signals)
		assert.ErrorIs(t, event.Err, voice.ErrBusy)

		assert.ErrorIs(t, <-done, context.DeadlineExceeded)
		assert.Equal(t, 7*time.Second, time.Since(start))
		assert.Equal(t, []string{"200", "BYE"}, first.Transcript().Signals)
		<-b.events
		_, event = b.call(caller(right))
		assert.Equal(t, voice.Passed, event.Result)
	})
}

func TestTestLeavesTheCallUpForBridging(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, call := newBench(t, voice.Config{}), siptest.NewCall(siptest.Invite(), caller(right))
		result, err := b.Test(t.Context(), call, sipmsg.Caller{Identity: sipmsg.MustParseIdentity(siptest.DefaultCaller)})
		require.NoError(t, err)
		assert.Equal(t, voice.Passed, result)
		assert.Equal(t, []string{"200"}, call.Transcript().Signals)
		assert.Equal(t, sipmsg.Pass, b.verdict(siptest.Invite()).Action)
	})
}

func TestOtherRequestsGetNoCall(t *testing.T) {
	b := newBench(t, voice.Config{})
	assert.Equal(t, 403, b.verdict(siptest.Message("hello")).Reply.Code)
	assert.Equal(t, sipmsg.Pass, b.verdict(siptest.Invite(siptest.To("<sip:bob@example.com>;tag=1"))).Action)

	b = newBench(t, voice.Config{NonCalls: sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
		return sipmsg.Dropped("mine"), nil
	})})
	assert.Equal(t, "mine", b.verdict(siptest.Message("hello")).Reason)
}

func TestNewNamesTheWrongField(t *testing.T) {
	gate, err := captcha.NewGate(captcha.Config{})
	require.NoError(t, err)
	mute := speech.SpeakerFunc(func(context.Context, string) (sipmsg.Audio, error) { return nil, errors.New("hoarse") })
	for field, config := range map[string]voice.Config{
		"Digits is 11": {Digits: 11}, "Digits is -1": {Digits: -1}, "Tries": {Tries: -1}, "Wait": {Wait: -1},
		"MaxDuration": {MaxDuration: -1}, "MaxCalls": {MaxCalls: -1}, "Speaker": {Speaker: mute},
		"Trust.Plan": {Trust: sipmsg.Trust{Plan: (*dialplan.Plan)(nil)}},
	} {
		_, err := voice.New(gate, config)
		assert.ErrorContains(t, err, "Config."+field)
	}
	_, err = voice.New(nil, voice.Config{})
	assert.ErrorContains(t, err, "gate")
}
