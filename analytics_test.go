package sipguard_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func advising(advice sipguard.Advice, err error) sipguard.Analytics {
	return func(context.Context, sipmsg.Request, sipmsg.Caller) (sipguard.Advice, error) { return advice, err }
}

func TestAnalyticsJudgesOnlyUnlistedCallers(t *testing.T) {
	for name, tt := range map[string]struct {
		caller string
		advice sipguard.Advice
		rule   sipguard.Rule
		code   int
	}{
		"block":           {stranger, sipguard.Block, sipguard.RuleAnalyticsBlock, rejected},
		"allow":           {stranger, sipguard.Allow, sipguard.RuleAnalyticsAllow, passed},
		"no advice":       {stranger, sipguard.NoAdvice, sipguard.RuleStranger, challenged},
		"allow list wins": {friend, sipguard.Block, sipguard.RuleAllowList, passed},
		"block list wins": {spammer, sipguard.Allow, sipguard.RuleBlockList, rejected},
	} {
		t.Run(name, func(t *testing.T) {
			config := strict(t)
			config.Analytics = advising(tt.advice, nil)
			assertOutcome(t, decide(t, config, siptest.Invite(siptest.From(tt.caller))), tt.rule, tt.code)
		})
	}
}

func TestCallPassesWhenAnalyticsFails(t *testing.T) {
	for cause, analytics := range map[string]sipguard.Analytics{
		"service down":        advising(sipguard.Block, errors.New("service down")),
		"advice 9 is unknown": advising(9, nil),
		"panic: oops": func(context.Context, sipmsg.Request, sipmsg.Caller) (sipguard.Advice, error) {
			panic("oops")
		},
	} {
		t.Run(cause, func(t *testing.T) {
			config := strict(t)
			config.Analytics = analytics
			d := decide(t, config, siptest.Invite())
			assertOutcome(t, d, sipguard.RuleAnalyticsFailed, passed)
			assert.ErrorContains(t, d.Err, cause)

			config.AnalyticsFallback = answer(503)
			assertOutcome(t, decide(t, config, siptest.Invite()), sipguard.RuleAnalyticsFailed, 503)
		})
	}
}

func TestLateAnalyticsHoldsNothingUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release, sawLate := make(chan struct{}), make(chan []string, 1)
		var last sipguard.Decision
		guard, err := sipguard.New(answer(rejected), sipguard.Config{
			MaxAnalytics: 1,
			Observe:      func(_ context.Context, d sipguard.Decision) { last = d },
			Analytics: func(_ context.Context, req sipmsg.Request, _ sipmsg.Caller) (sipguard.Advice, error) {
				<-release
				sawLate <- req.Values("From")
				return sipguard.Block, nil
			},
		})
		require.NoError(t, err)
		call := func() time.Duration {
			start := time.Now()
			_, err := guard.Filter(t.Context(), siptest.Invite())
			require.NoError(t, err)
			return time.Since(start)
		}

		assert.Equal(t, 500*time.Millisecond, call())
		assertOutcome(t, last, sipguard.RuleAnalyticsFailed, passed)
		assert.ErrorIs(t, last.Err, context.DeadlineExceeded)

		assert.Zero(t, call(), "the late call still holds the only place")
		assert.ErrorIs(t, last.Err, sipguard.ErrAnalyticsBusy)

		close(release)
		assert.Empty(t, <-sawLate, "the stack may be editing the request by now")
		synctest.Wait()
		call()
		assertOutcome(t, last, sipguard.RuleAnalyticsBlock, rejected)
		assert.NotEmpty(t, <-sawLate)
	})
}

func TestAnalyticsReadsTheRequestButCannotEditIt(t *testing.T) {
	req := siptest.Message("Buy now", siptest.Header("User-Agent", "dialler"))
	before := req.String()
	d := decide(t, sipguard.Config{Analytics: func(_ context.Context, seen sipmsg.Request, caller sipmsg.Caller) (sipguard.Advice, error) {
		assert.Equal(t, siptest.DefaultCaller, caller.Identity.String())
		assert.Equal(t, []string{"dialler"}, seen.Values("user-agent"))
		assert.Equal(t, "Buy now", string(seen.Body()))
		assert.Equal(t, "MESSAGE "+req.RequestURI(), seen.Method()+" "+seen.RequestURI())
		assert.Equal(t, req.Origin(), seen.Origin())

		assert.Error(t, seen.AddHeader("Subject", "spam"))
		assert.Error(t, seen.PrependHeader("Subject", "spam"))
		assert.Error(t, seen.SetRequestURI("sip:voicemail@example.com"))
		seen.RemoveHeader("User-Agent")
		return sipguard.Allow, nil
	}}, req)
	assertOutcome(t, d, sipguard.RuleAnalyticsAllow, passed)
	assert.Equal(t, before, req.String())
}
