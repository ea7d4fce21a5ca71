package captcha_test

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const trunk = "198.51.100.1"

// asserted makes a request come from the trunk, which vouches for the caller.
func asserted(caller string, more ...siptest.Option) []siptest.Option {
	return append(more, siptest.Source(trunk), siptest.Header("P-Asserted-Identity", "<"+caller+">"))
}

func TestCallerIsRememberedForOneCalleeAndATime(t *testing.T) {
	d := newDesk(t, captcha.Config{RememberFor: time.Hour})
	d.solve()
	d.clock.Advance(time.Hour - time.Second)
	assert.Equal(t, sipmsg.Passed("remembered"), d.invite())
	assert.Equal(t, "challenged", d.invite(siptest.To("+12025550199")).Reason)
	assert.Equal(t, "challenged", d.invite(siptest.From("+12025550199")).Reason)
	d.clock.Advance(time.Second)
	assert.Equal(t, "challenged", d.invite().Reason)
}

func TestAnonymousCallerIsNeverRemembered(t *testing.T) {
	d := newDesk(t, captcha.Config{Trust: trusting(t, trunk)})
	for _, caller := range [][]siptest.Option{{siptest.From(anonymous)}, asserted("sip:Restricted@example.net")} {
		assert.Equal(t, "solved", d.solve(caller...).Reason)
		assert.Equal(t, "challenged", d.invite(caller...).Reason)
	}
}

func TestForgedNumberDoesNotInheritAVerifiedPass(t *testing.T) {
	d := newDesk(t, captcha.Config{Trust: trusting(t, trunk)})
	genuine := asserted("tel:" + siptest.DefaultCaller)
	d.solve(genuine...)
	assert.Equal(t, "remembered", d.invite(genuine...).Reason)
	assert.Equal(t, "challenged", d.invite().Reason)
}

func TestFailuresSlowDownAndThenReject(t *testing.T) {
	d := newDesk(t, captcha.Config{})
	hoarded := rightAnswer(d.challenge())
	assert.Equal(t, "wrong answer", d.flunk().Reason)
	assert.Equal(t, "wrong answer", d.flunk().Reason)
	for _, seconds := range []int{5, 10} {
		reply := d.flunk().Reply
		assert.Equal(t, 480, reply.Code)
		assert.Equal(t, fmt.Sprint(seconds), reply.Value("Retry-After"))
		d.clock.Advance(time.Duration(seconds)*time.Second - time.Millisecond)
		assert.Equal(t, "1", d.invite().Reply.Value("Retry-After"))
		assert.Equal(t, "slowed down", d.invite(hoarded).Reason, "a challenge from before is no way around")
		d.clock.Advance(time.Millisecond)
	}
	assert.Equal(t, 403, d.flunk().Reply.Code)
	assert.Equal(t, "too many failures", d.invite(hoarded).Reason)

	d.clock.Advance(10*time.Minute - time.Second)
	assert.Equal(t, 403, d.invite().Reply.Code)
	d.clock.Advance(time.Second)
	assert.Equal(t, "solved", d.solve().Reason, "the rejection does not last")
}

func TestDelayNeverOutlastsTheWindow(t *testing.T) {
	d := newDesk(t, captcha.Config{MaxFailures: 1000})
	for range 100 {
		require.NoError(t, d.Gate().Fail(t.Context(), siptest.Invite(), claimed(siptest.DefaultCaller)))
	}
	assert.Equal(t, "600", d.invite().Reply.Value("Retry-After"))
}

func TestUserChoosesTheRejection(t *testing.T) {
	reject := sipmsg.TreatmentFunc(func(_ context.Context, _ sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
		return sipmsg.Verdict{Action: sipmsg.Answer, Reply: sipmsg.Reply{Code: 608}, Reference: caller.Identity.String()}, nil
	})
	verdict := newDesk(t, captcha.Config{MaxFailures: 1, Reject: reject}).flunk()
	assert.Equal(t, sipmsg.Verdict{Action: sipmsg.Answer, Reply: sipmsg.Reply{Code: 608}, Reason: "too many failures", Reference: siptest.DefaultCaller}, verdict)
}

func TestForgerCannotLockOutAVictim(t *testing.T) {
	d := newDesk(t, captcha.Config{MaxFailures: 1, Trust: trusting(t, trunk)})
	for _, forger := range []string{"203.0.113.9", trunk} {
		assert.Equal(t, "too many failures", d.flunk(siptest.Source(forger)).Reason)
	}
	assert.Equal(t, "challenged", d.invite().Reason, "from another source")
	assert.Equal(t, "challenged", d.invite(siptest.Source(trunk), siptest.To("+12025550199")).Reason, "to another callee")
	assert.Equal(t, "challenged", d.invite(asserted("tel:"+siptest.DefaultCaller)...).Reason, "when verified")
	d.solve()
	assert.Equal(t, "remembered", d.invite(siptest.Source(trunk)).Reason, "when remembered")
}

func TestVerifiedCallerFailsForEveryCallee(t *testing.T) {
	d := newDesk(t, captcha.Config{MaxFailures: 1, Trust: trusting(t, trunk)})
	d.flunk(asserted("tel:+12025550150")...)
	assert.Equal(t, "too many failures", d.invite(asserted("tel:+12025550150", siptest.To("+12025550199"))...).Reason)
}

func TestRateIsLimitedBySource(t *testing.T) {
	for name, tt := range map[string]struct {
		flood, next string
		limited     bool
	}{
		"another port":        {"192.0.2.1:5060", "192.0.2.1:5062", true},
		"a dual-stack socket": {"192.0.2.1", "::ffff:192.0.2.1", true},
		"the same /64":        {"2001:db8::1", "2001:db8::ffff:2", true},
		"another /64":         {"2001:db8::1", "2001:db8:0:1::1", false},
		"another address":     {"192.0.2.1", "192.0.2.2", false},
		"a trusted trunk":     {trunk, trunk, false},
	} {
		t.Run(name, func(t *testing.T) {
			// Two sources share a slot in one run of 65,536, so one clean try of two is enough.
			limited := true
			for range 2 {
				d := newDesk(t, captcha.Config{MaxBurst: 3, Trust: trusting(t, trunk)})
				for range 3 {
					d.challenge(siptest.Source(tt.flood))
				}
				limited = limited && d.invite(siptest.Source(tt.next)).Reason == "rate limited"
			}
			assert.Equal(t, tt.limited, limited)
		})
	}
}

func TestRateLimitRecovers(t *testing.T) {
	d := newDesk(t, captcha.Config{MaxRate: 0.5, MaxBurst: 1})
	d.challenge()
	for range 10 {
		reply := d.invite().Reply
		assert.Equal(t, 503, reply.Code)
		assert.Equal(t, "2", reply.Value("Retry-After"))
	}
	d.clock.Advance(2 * time.Second)
	assert.Equal(t, "challenged", d.invite().Reason)
	assert.Equal(t, "rate limited", d.invite().Reason)
}

func TestStoreThatIsDown(t *testing.T) {
	full := fmt.Errorf("test: %w", captcha.ErrStoreFull)
	for name, tt := range map[string]struct {
		failOpen                    bool
		lookupErr, spendErr, setErr error
		reason                      string
		action                      sipmsg.Action
	}{
		"gives 503":                       {false, errDown, nil, nil, "store down", sipmsg.Answer},
		"accepts no unrecorded answer":    {false, nil, errDown, nil, "store down", sipmsg.Answer},
		"passes if the user chose that":   {true, errDown, nil, nil, "store down", sipmsg.Pass},
		"never passes for being full":     {true, nil, full, nil, "store full", sipmsg.Answer},
		"does not undo a recorded answer": {false, nil, nil, errDown, "solved", sipmsg.Pass},
	} {
		t.Run(name, func(t *testing.T) {
			var event captcha.Event
			store := newSpyStore(t)
			d := newDesk(t, captcha.Config{Store: store, FailOpen: tt.failOpen, Observe: func(_ context.Context, e captcha.Event) { event = e }})
			req := siptest.Invite(rightAnswer(d.challenge()))
			store.lookupErr, store.spendErr, store.setErr = tt.lookupErr, tt.spendErr, tt.setErr

			verdict := d.filter(req)
			assert.Equal(t, tt.action, verdict.Action)
			assert.Equal(t, tt.reason, verdict.Reason)
			assert.Equal(t, tt.reason, event.Reason)
			assert.Error(t, event.Err)
			if tt.action == sipmsg.Pass {
				assert.Empty(t, req.Values("Captcha"))
			} else {
				assert.Equal(t, 503, verdict.Reply.Code)
				assert.Equal(t, "5", verdict.Reply.Value("Retry-After"))
			}
		})
	}
}

type hangingStore struct{ captcha.Store }

func (hangingStore) Lookup(ctx context.Context, _, _ captcha.Key) (captcha.Record, error) {
	<-ctx.Done()
	return captcha.Record{}, ctx.Err()
}

func TestStoreThatHangsIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, start := newDesk(t, captcha.Config{Store: hangingStore{}, FailOpen: true}), time.Now()
		assert.Equal(t, sipmsg.Passed("store down"), d.invite())
		assert.Equal(t, time.Second, time.Since(start))

		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		_, err := d.Filter(ctx, siptest.Invite())
		assert.ErrorIs(t, err, context.Canceled, "a cancelled request does not pass as if the store were down")
	})
}

func TestDecisionsAreObservedAndFaultsLoggedSparingly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var events []captcha.Event
		var log strings.Builder
		store := newSpyStore(t)
		d := newDesk(t, captcha.Config{
			Store:   store,
			Logger:  slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug})),
			Observe: func(_ context.Context, e captcha.Event) { events = append(events, e) },
		})
		d.solve()
		caller, callee := claimed(siptest.DefaultCaller), sipmsg.MustParseIdentity(siptest.DefaultCallee)
		assert.Equal(t, []captcha.Event{
			{Caller: caller, Callee: callee, Action: sipmsg.Answer, Reason: "challenged"},
			{Caller: caller, Callee: callee, Action: sipmsg.Pass, Reason: "solved"},
		}, events)
		assert.Contains(t, log.String(), "action=pass reason=solved caller=+12025550100")

		store.lookupErr = errDown
		for range 10 {
			d.invite()
		}
		assert.Equal(t, 1, strings.Count(log.String(), "looking up a caller: connection refused"))
	})
}

func claimed(identity string) sipmsg.Caller {
	return sipmsg.Caller{Identity: sipmsg.MustParseIdentity(identity)}
}

func TestGateStandsBeforeAnotherTest(t *testing.T) {
	gate, err := captcha.NewGate(captcha.Config{MaxFailures: 1})
	require.NoError(t, err)
	screen := gate.Before(sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
		return sipmsg.Dropped("the other test"), nil
	}))
	reason := func(caller sipmsg.Caller) string {
		verdict, err := screen.Treat(t.Context(), siptest.Invite(), caller)
		require.NoError(t, err)
		return verdict.Reason
	}
	friend, robot := claimed("+12025550150"), claimed("+12025550151")
	assert.Equal(t, "the other test", reason(friend))
	require.NoError(t, gate.Remember(t.Context(), siptest.Invite(), friend))
	require.NoError(t, gate.Remember(t.Context(), siptest.Invite(), claimed(anonymous)))
	require.NoError(t, gate.Fail(t.Context(), siptest.Invite(), robot))
	assert.Equal(t, "remembered", reason(friend))
	assert.Equal(t, "the other test", reason(claimed(anonymous)))
	assert.Equal(t, "too many failures", reason(robot))
}
