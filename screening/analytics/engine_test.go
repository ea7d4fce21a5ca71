package analytics_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestRequestAloneGivesItsReasons(t *testing.T) {
	for _, c := range []struct {
		caller, attestation string
		err                 error
		reason              string
		severity            sipguard.Severity
	}{
		{caller: firm},
		{caller: "sip:anonymous@anonymous.invalid"},
		{caller: firm, err: sipmsg.ErrAttestation},
		{caller: "+11235550100", reason: "impossible-number", severity: sipguard.SeverityBlock},
		{caller: "+11235550100", attestation: "A", reason: "impossible-number", severity: sipguard.SeverityChallenge},
		{caller: "+12995550100", reason: "unallocated-number"},
		{caller: "+19005550100", reason: "premium-number"},
		{caller: "+12025550100", reason: "mimics-callee"},
		{caller: "+12025550177", reason: "mimics-exchange"},
		{caller: firm, attestation: "C", reason: "attestation-c"},
		{caller: firm, err: sipmsg.ErrValidationFailed, reason: "failed-signature"},
		{caller: "+12025550177", err: sipmsg.ErrValidationFailed, reason: "failed-signature", severity: sipguard.SeverityLabel},
	} {
		s := newSite(t, analytics.Config{})
		a := s.attempt(c.caller, c.attestation, 0)
		a.Caller.SignatureErr = c.err
		ruling := s.guard.Judge(t.Context(), a)
		assert.Equal(t, c.severity, ruling.Severity, c)
		if c.reason == "" {
			assert.Empty(t, ruling.Reasons, c)
		} else {
			assert.Positive(t, pointsOf(ruling, c.reason), c)
		}
	}
}

func TestBehaviourAloneNeverBlocks(t *testing.T) {
	for reason, ending := range map[string]sipmsg.Ending{
		"few-answers": noAnswer, "short-calls": {Status: 200, Duration: 3 * time.Second}, "missing-callees": {Status: 404}, "failed-tests": {ChallengeFailed: true},
	} {
		s := newSite(t, analytics.Config{Thresholds: analytics.Thresholds{Label: 10, Challenge: 20, Block: 30}})
		s.calls(firm, "", 0, 100, ending)
		ruling := s.judge(firm, "", 100)
		assert.Equal(t, sipguard.SeverityChallenge, ruling.Severity, reason)
		assert.Equal(t, reason, ruling.Reasons[0].Name)
		assert.GreaterOrEqual(t, ruling.Score, 50, reason)
	}
}

func TestWhatIsNoFaultOfTheCallerDoesNotCount(t *testing.T) {
	s := newSite(t, analytics.Config{})
	for range 100 {
		s.calls(firm, "", 0, 1, noAnswer) // one callee, again and again
	}
	assert.Zero(t, s.judge(firm, "", 0).Score)

	s.calls("+13035550143", "", 0, 100, sipmsg.Ending{Status: 503})
	assert.Equal(t, sipguard.SeverityPass, s.judge("+13035550143", "", 100).Severity)
}

func TestWhomASubscriberDialledOrTalkedToIsWanted(t *testing.T) {
	s := newSite(t, analytics.Config{})
	s.dial(200, firm, noAnswer)
	s.calls(firm, "A", 201, 202, sipmsg.Ending{Status: 200, Duration: 5 * time.Minute})
	s.calls(firm, "A", 0, 20, complaint)
	assert.Equal(t, sipguard.SeverityBlock, s.judge(firm, "A", 202).Severity)
	for callee, reason := range map[int]string{200: "dialled-by-callee", 201: "talked-with-callee"} {
		ruling := s.judge(firm, "A", callee)
		assert.Zero(t, ruling.Score)
		assert.Negative(t, pointsOf(ruling, reason))
	}
	assert.Equal(t, sipguard.SeverityBlock, s.judge(firm, "", 201).Severity, "the talk was with the signed caller")
}

func TestCallsBackAndPassedTestsSpeakForACaller(t *testing.T) {
	s := newSite(t, analytics.Config{})
	s.calls(firm, "", 0, 40, noAnswer)
	for range 5 {
		s.dial(0, firm, chat)
	}
	one := pointsOf(s.judge(firm, "", 50), "called-back")
	s.dial(1, firm, chat)
	s.dial(2, firm, chat)
	s.calls(firm, "", 3, 4, sipmsg.Ending{ChallengePassed: true})
	ruling := s.judge(firm, "", 50)
	assert.Less(t, pointsOf(ruling, "called-back"), one)
	assert.Negative(t, pointsOf(ruling, "passed-tests"))
	assert.Equal(t, sipguard.SeverityPass, ruling.Severity)
}

func TestCohortCatchesWhoeverChangesNumbers(t *testing.T) {
	s := newSite(t, analytics.Config{})
	for i := range 300 {
		s.calls(fmt.Sprint("+1415555", 1000+i), "A", i, i+1, sipmsg.Ending{Status: 200, Duration: time.Duration(i) * time.Second})
		s.calls(fmt.Sprint("+1617555", 1000+i), "B", i, i+1, sipmsg.Ending{Status: 200, Duration: 4 * time.Second, Reported: i%3 == 0})
	}
	ruling := s.judge(firm, "B", 0)
	assert.Equal(t, sipguard.SeverityChallenge, ruling.Severity)
	assert.Positive(t, pointsOf(ruling, "cohort-short-calls"))
	assert.Positive(t, pointsOf(ruling, "cohort-reported"))
	assert.Zero(t, s.judge(firm, "A", 0).Score)
	assert.Equal(t, ruling, s.judge(firm, "B", 0), "a second try changes nothing")
}

func TestEverythingFades(t *testing.T) {
	s := newSite(t, analytics.Config{})
	s.calls(firm, "", 0, 20, complaint)
	s.now = s.now.Add(90 * day)
	assert.Zero(t, s.judge(firm, "", 30).Score)
	assert.Equal(t, analytics.RuleReported, s.judge(firm, "", 0).Rule)
	s.now = s.now.Add(300 * day)
	assert.Equal(t, sipguard.SeverityPass, s.judge(firm, "", 0).Severity)
}

func TestFloodOfNewNumbersPushesNothingOut(t *testing.T) {
	s := newSite(t, analytics.Config{MaxNumbers: 512})
	for i := range 400 {
		s.calls(fmt.Sprint("+1415555", 1000+i), "", 6*i, 6*i+6, complaint)
	}
	for i := range 20_000 {
		s.calls(fmt.Sprint("+1617", 2_000_000+i), "", 0, 1, noAnswer)
	}
	assert.LessOrEqual(t, s.Stats().Numbers, 512+64)
	for i := range 400 {
		require.Equal(t, sipguard.SeverityBlock, s.judge(fmt.Sprint("+1415555", 1000+i), "", 5000).Severity, i)
	}
	s.calls(firm, "", 3000, 3006, complaint)
	assert.Equal(t, sipguard.SeverityBlock, s.judge(firm, "", 5000).Severity, "and there is room to learn")
}

func TestOwnSignalAddsItsReason(t *testing.T) {
	signal := func(mayBlock bool) analytics.Config {
		return analytics.Config{Signals: []analytics.Signal{{Name: "on-watch-list", MayBlock: mayBlock, Points: func(context.Context, *sipmsg.Attempt) int { return 999 }}}}
	}
	ruling := newSite(t, signal(false)).judge(firm, "", 0)
	assert.Equal(t, []sipguard.Reason{{Name: "on-watch-list", Points: 100}}, ruling.Reasons)
	assert.Equal(t, sipguard.SeverityChallenge, ruling.Severity)
	assert.Equal(t, sipguard.SeverityBlock, newSite(t, signal(true)).judge(firm, "", 0).Severity)
}

func TestReasonsAlwaysAddUpToTheScore(t *testing.T) {
	s := newSite(t, analytics.Config{MaxNumbers: 4})
	testenv.Property(t, func(r *rapid.T) {
		for range 10 {
			s.now = monday.Add(time.Duration(rapid.IntRange(-9, 99).Draw(r, "hours")) * time.Hour)
			caller := rapid.SampledFrom([]string{firm, "+11235550100", "+12025550101", "sip:a@example.com", "sip:anonymous@a.invalid"}).Draw(r, "caller")
			a := s.attempt(caller, rapid.SampledFrom([]string{"", "A", "B", "C"}).Draw(r, "attestation"), rapid.IntRange(0, 20).Draw(r, "callee"))
			ruling, sum := s.guard.Judge(t.Context(), a), 0
			for _, reason := range ruling.Reasons {
				require.NotZero(r, reason.Points)
				sum += reason.Points
			}
			require.NoError(r, ruling.Err)
			require.Equal(r, ruling.Score, sum)
			s.guard.Ended(a, rapid.SampledFrom([]sipmsg.Ending{complaint, chat, noAnswer, {Status: 404}, {Status: 200, Duration: -1}, {ChallengePassed: true}}).Draw(r, "ending"))
		}
	})
}

func TestBadConfigIsNamed(t *testing.T) {
	for field, config := range map[string]analytics.Config{
		"Thresholds": {Thresholds: analytics.Thresholds{Label: 80, Block: 60}},
		"MaxNumbers": {MaxNumbers: -1},
		"Store":      {Store: (*struct{ analytics.Store })(nil)},
		"Signals[0]": {Signals: []analytics.Signal{{Name: "two words"}}},
	} {
		_, err := analytics.New(config)
		assert.ErrorContains(t, err, "Config."+field)
	}
	var thresholds analytics.Thresholds
	for text := range strings.SplitSeq("|50|70,50,90|0,1,2|1,2,3,4|1,2,3x", "|") {
		assert.Error(t, thresholds.Set(text), text)
	}
	require.NoError(t, thresholds.Set("40,60,101"))
	assert.Equal(t, analytics.Thresholds{Label: 40, Challenge: 60, Block: 101}, thresholds)
}
