package sipguard_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const labelled = 302

// rules returns a step that always rules so.
func rules(severity sipguard.Severity) []sipguard.Step {
	return []sipguard.Step{sipguard.StepFunc(func(context.Context, *sipmsg.Attempt) (sipguard.Ruling, bool) {
		return sipguard.Ruling{Rule: "mine", Severity: severity, Score: 70}, true
	})}
}

func holding(caller string, err error) sipguard.CallerSet {
	return sipguard.CallerSetFunc(func(_ context.Context, id sipmsg.Identity) (bool, error) { return id.String() == caller, err })
}

func TestEachPlaceOutranksThoseAfterIt(t *testing.T) {
	config, req := strict(t), siptest.Invite(siptest.From(friend))
	config.DoNotOriginate, config.Overrides = list(t, friend), rules(sipguard.SeverityPass)
	config.BlockSet, config.Steps = holding(friend, nil), rules(sipguard.SeverityBlock)
	for _, place := range []struct {
		rule   sipguard.Rule
		code   int
		remove func()
	}{
		{sipguard.RuleDoNotOriginate, rejected, func() { config.DoNotOriginate = nil }},
		{"mine", passed, func() { config.Overrides = nil }},
		{sipguard.RuleBlockList, rejected, func() { config.BlockSet = nil }},
		{sipguard.RuleAllowList, passed, func() { config.Allow, config.AllowSet = nil, holding(friend, nil) }},
		{sipguard.RuleAllowList, passed, func() { config.AllowProof = sipmsg.Asserted }},
		{"mine", rejected, func() { config.Steps = nil }},
		{sipguard.RuleStranger, challenged, func() {}},
	} {
		assertOutcome(t, decide(t, config, req), place.rule, place.code)
		place.remove()
	}
}

func TestSuspicionIsSoftenedButIsNoWayIn(t *testing.T) {
	const pass, label, challenge, block = sipguard.SeverityPass, sipguard.SeverityLabel, sipguard.SeverityChallenge, sipguard.SeverityBlock
	for name, tt := range map[string]struct {
		ruled, ceiling sipguard.Severity
		config         sipguard.Config
		rule           sipguard.Rule
		code           int
	}{
		"as ruled":              {challenge, block, sipguard.Config{Challenge: answer(challenged)}, "mine", challenged},
		"under the ceiling":     {block, label, sipguard.Config{Label: answer(labelled)}, "mine", labelled},
		"turned off":            {block, pass, sipguard.Config{Label: answer(labelled)}, sipguard.RuleStranger, passed},
		"no test to give":       {challenge, block, sipguard.Config{Label: answer(labelled)}, "mine", labelled},
		"nothing to give":       {label, block, sipguard.Config{}, "mine", passed},
		"strangers are tested":  {label, block, sipguard.Config{Label: answer(labelled), Strangers: answer(challenged)}, sipguard.RuleStranger, challenged},
		"only strangers' test":  {challenge, block, sipguard.Config{Strangers: answer(challenged)}, sipguard.RuleStranger, challenged},
		"strangers are refused": {challenge, block, sipguard.Config{Challenge: answer(challenged), Strangers: answer(603), StrangerSeverity: block}, sipguard.RuleStranger, 603},
	} {
		t.Run(name, func(t *testing.T) {
			tt.config.Steps, tt.config.Ceiling = rules(tt.ruled), func(sipmsg.Identity) sipguard.Severity { return tt.ceiling }
			d := decide(t, tt.config, siptest.Invite())
			assertOutcome(t, d, tt.rule, tt.code)
			assert.Equal(t, 70, d.Score)
		})
	}
}

func TestFailingStepOrSetLosesNoCall(t *testing.T) {
	down := errors.New("store down")
	d := decide(t, sipguard.Config{BlockSet: holding(spammer, down)}, siptest.Invite(siptest.From(spammer)))
	assertOutcome(t, d, sipguard.RuleStranger, passed)
	assert.ErrorIs(t, d.Err, down)

	d = decide(t, sipguard.Config{AllowSet: holding(friend, down), Strangers: answer(challenged)}, siptest.Invite(siptest.From(friend)))
	assertOutcome(t, d, sipguard.RuleStranger, challenged)

	broken := sipguard.StepFunc(func(context.Context, *sipmsg.Attempt) (sipguard.Ruling, bool) { panic("oops") })
	d = decide(t, sipguard.Config{Overrides: []sipguard.Step{broken}}, siptest.Invite())
	assertOutcome(t, d, sipguard.RuleStranger, passed)
	assert.ErrorContains(t, d.Err, "oops")
}

// A pupil scores every call and notes how they end.
type pupil struct {
	seen    []*sipmsg.Attempt
	endings []sipmsg.Ending
}

func (p *pupil) Judge(_ context.Context, a *sipmsg.Attempt) (sipguard.Ruling, bool) {
	p.seen = append(p.seen, a)
	return sipguard.Ruling{Score: 140}, false
}

func (p *pupil) Ended(_ sipmsg.Attempt, e sipmsg.Ending) { p.endings = append(p.endings, e) }

func TestStepsTreatmentAndHandlerShareOneAttempt(t *testing.T) {
	first, second, clock := new(pupil), new(pupil), new(siptest.Clock)
	var treated *sipmsg.Attempt
	guard, err := sipguard.New(answer(rejected), sipguard.Config{
		Overrides: []sipguard.Step{first}, Steps: []sipguard.Step{second}, Now: clock.Now,
		Strangers: sipmsg.TreatmentFunc(func(ctx context.Context, _ sipmsg.Request, _ sipmsg.Caller) (sipmsg.Verdict, error) {
			treated, _ = sipmsg.AttemptFrom(ctx)
			return sipmsg.Passed("treated"), nil
		}),
	})
	require.NoError(t, err)
	verdict, err := guard.Filter(t.Context(), siptest.Invite(siptest.From("sip:"+stranger+"@example.net"), siptest.To(friend), siptest.Source(trunk)))
	require.NoError(t, err)
	handled, _ := sipmsg.AttemptFrom(verdict.Context)
	for _, a := range []*sipmsg.Attempt{first.seen[0], second.seen[0], treated} {
		assert.Same(t, handled, a)
	}
	assert.Equal(t, sipmsg.Attempt{
		Caller: sipmsg.Caller{Identity: sipmsg.MustParseIdentity(stranger)}, Domain: "example.net",
		Callee: sipmsg.MustParseIdentity(friend), Route: trunk, Time: clock.Now(), Score: 100,
	}, *handled)

	guard.Ended(*handled, sipmsg.Ending{Status: 486})
	assert.Equal(t, []sipmsg.Ending{{Status: 486}}, second.endings)
}

func TestJudgeNeedsNoMessage(t *testing.T) {
	guard, err := sipguard.New(answer(rejected), strict(t))
	require.NoError(t, err)
	for _, tt := range []struct {
		caller, callee string
		outward        bool
		rule           sipguard.Rule
		severity       sipguard.Severity
	}{
		{spammer, friend, false, sipguard.RuleBlockList, sipguard.SeverityBlock},
		{stranger, friend, false, sipguard.RuleStranger, sipguard.SeverityChallenge},
		{spammer, "tel:911", false, sipguard.RuleEmergency, sipguard.SeverityPass},
		{stranger, spammer, false, sipguard.RuleStranger, sipguard.SeverityChallenge},
		{friend, spammer, true, sipguard.RuleOutward, sipguard.SeverityPass},
		{friend, "sip:911@example.com", true, sipguard.RuleEmergency, sipguard.SeverityPass},
		{spammer, friend, false, sipguard.RuleAfterEmergency, sipguard.SeverityPass},
	} {
		ruling := guard.Judge(t.Context(), sipmsg.Attempt{
			Caller: sipmsg.Caller{Identity: sipmsg.MustParseIdentity(tt.caller)}, Callee: sipmsg.MustParseIdentity(tt.callee), Outward: tt.outward,
		})
		assert.Equal(t, tt.rule, ruling.Rule, "%v", tt)
		assert.Equal(t, tt.severity, ruling.Severity, "%v", tt)
	}
}

func TestEndedContextGivesNoPassThatWasNotDecided(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	waits := func(ctx context.Context, _ sipmsg.Request, _ sipmsg.Caller) (sipguard.Advice, error) {
		return sipguard.NoAdvice, ctx.Err()
	}
	for _, config := range []sipguard.Config{{Analytics: waits}, {BlockSet: holding(spammer, ctx.Err())}, {Trust: sipmsg.Trust{STIR: believer{}}}} {
		var d sipguard.Decision
		config.Observe = func(_ context.Context, seen sipguard.Decision) { d = seen }
		guard, err := sipguard.New(answer(rejected), config)
		require.NoError(t, err)
		verdict, err := guard.Filter(ctx, siptest.Invite(siptest.Header("Identity", "cut short")))
		assert.ErrorIs(t, err, context.Canceled)
		assert.NotEqual(t, sipmsg.Pass, verdict.Action)
		assertOutcome(t, d, sipguard.RuleAbandoned, 500)
	}
}

func TestOnlyTheChosenMethodsAreScreened(t *testing.T) {
	config := strict(t)
	config.Methods = []string{"INVITE"}
	guard, err := sipguard.New(answer(rejected), config)
	require.NoError(t, err)
	for method, want := range map[string]sipmsg.Action{"INVITE": sipmsg.Answer, "REGISTER": sipmsg.Pass} {
		verdict, err := guard.Filter(t.Context(), siptest.Request(method, siptest.From(spammer)))
		require.NoError(t, err)
		assert.Equal(t, want, verdict.Action, method)
	}
}

func TestKeepAliveOfATrustedTrunkIsNoCall(t *testing.T) {
	ping := siptest.Target("sip:ping@example.com")
	assertOutcome(t, decide(t, strict(t), siptest.Request("OPTIONS", ping, siptest.Source(trunk))), sipguard.RuleKeepAlive, passed)
	assertOutcome(t, decide(t, strict(t), siptest.Request("OPTIONS", ping)), sipguard.RuleStranger, challenged)
	assertOutcome(t, decide(t, strict(t), siptest.Invite(ping, siptest.Source(trunk))), sipguard.RuleStranger, challenged)
}

func TestNewRefusesATypedNil(t *testing.T) {
	var treatment sipmsg.TreatmentFunc
	_, err := sipguard.New(treatment, sipguard.Config{})
	assert.ErrorContains(t, err, "nil")
	for field, config := range map[string]sipguard.Config{
		"Strangers":         {Strangers: treatment},
		"AnalyticsFallback": {AnalyticsFallback: treatment},
		"Trust.STIR":        {Trust: sipmsg.Trust{STIR: (*believer)(nil)}},
		"Steps":             {Steps: []sipguard.Step{(*pupil)(nil)}},
		"Overrides":         {Overrides: []sipguard.Step{nil}},
		"BlockSet":          {BlockSet: sipguard.CallerSetFunc(nil)},
		"Methods":           {Methods: []string{"invite"}},
	} {
		_, err := sipguard.New(answer(rejected), config)
		assert.ErrorContains(t, err, "Config."+field+" ")
	}
}

func TestGuardWithOnlyListsAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	config := national(t, "+1900*")
	config.Strangers = nil
	guard, err := sipguard.New(answer(rejected), config)
	require.NoError(t, err)
	ctx, req := t.Context(), siptest.Invite(siptest.From(stranger), siptest.Source(trunk), siptest.Header("P-Asserted-Identity", "<tel:"+stranger+">"))
	assert.Zero(t, testing.AllocsPerRun(100, func() { _, _ = guard.Filter(ctx, req) }))
}
