package sipguard_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	spammer  = "+12025550166"
	friend   = "+12025550111"
	stranger = "+12025550122"
	trunk    = "198.51.100.7"

	passed     = 0
	rejected   = 608
	challenged = 419
)

func answer(code int) sipmsg.Treatment {
	return sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
		return sipmsg.Answered(sipmsg.Reply{Code: code, Reason: "No"}, "treated"), nil
	})
}

func list(t testing.TB, entries ...string) *sipguard.List {
	t.Helper()
	l, err := sipguard.NewList(entries...)
	require.NoError(t, err)
	return l
}

// believer takes an Identity header's value for the identity that it proves.
type believer struct{}

func (believer) VerifyIdentity(_ context.Context, req sipmsg.Request) (sipmsg.Identity, error) {
	return sipmsg.ParseIdentity(req.Values("Identity")[0])
}

// strict returns a config that blocks the spammer, allows the friend and challenges the rest.
func strict(t testing.TB) sipguard.Config {
	t.Helper()
	networks, err := sipmsg.ParseNetworks(trunk)
	require.NoError(t, err)
	return sipguard.Config{
		Trust:     sipmsg.Trust{Networks: networks, STIR: believer{}},
		Block:     list(t, spammer),
		Allow:     list(t, friend),
		Strangers: answer(challenged),
	}
}

// decide runs one request through a new Guard, and returns the one decision that it reported.
func decide(t *testing.T, config sipguard.Config, req sipmsg.Request) sipguard.Decision {
	t.Helper()
	var decisions []sipguard.Decision
	config.Observe = func(_ context.Context, d sipguard.Decision) { decisions = append(decisions, d) }
	guard, err := sipguard.New(answer(rejected), config)
	require.NoError(t, err)
	verdict, err := guard.Filter(t.Context(), req)
	require.NoError(t, err)
	require.Len(t, decisions, 1)
	require.Equal(t, verdict, decisions[0].Verdict)
	return decisions[0]
}

func assertOutcome(t *testing.T, d sipguard.Decision, rule sipguard.Rule, code int) {
	t.Helper()
	assert.Equal(t, rule, d.Rule)
	assert.Equal(t, code, d.Verdict.Reply.Code)
	assert.Equal(t, code == passed, d.Verdict.Action == sipmsg.Pass)
}

func TestFirstRuleThatAppliesDecides(t *testing.T) {
	config := strict(t)
	config.Block = list(t, spammer, "+1900*")
	config.Allow = list(t, friend, "+19005550100")
	config.Exempt = func(req sipmsg.Request) bool { return req.Method() == "OPTIONS" }
	for name, tt := range map[string]struct {
		req  sipmsg.Request
		rule sipguard.Rule
		code int
	}{
		"blocked":         {siptest.Invite(siptest.From(spammer)), sipguard.RuleBlockList, rejected},
		"blocked message": {siptest.Message("Buy", siptest.From(spammer)), sipguard.RuleBlockList, rejected},
		"respelled":       {siptest.Invite(siptest.From("<tel:+1-202-555-0166;verstat=x>")), sipguard.RuleBlockList, rejected},
		"on both lists":   {siptest.Invite(siptest.From("+19005550100")), sipguard.RuleBlockList, rejected},
		"allowed":         {siptest.Invite(siptest.From(friend)), sipguard.RuleAllowList, passed},
		"unknown":         {siptest.Invite(siptest.From(stranger)), sipguard.RuleStranger, challenged},
		"exempt":          {siptest.Request("OPTIONS", siptest.From(spammer)), sipguard.RuleExempt, passed},
	} {
		t.Run(name, func(t *testing.T) { assertOutcome(t, decide(t, config, tt.req), tt.rule, tt.code) })
	}
}

func TestZeroConfigPassesStrangers(t *testing.T) {
	assertOutcome(t, decide(t, sipguard.Config{}, siptest.Invite()), sipguard.RuleStranger, passed)
}

func TestCallerIsTheBestProvenIdentity(t *testing.T) {
	from, asserted := siptest.From(stranger), siptest.Header("P-Asserted-Identity", "<tel:"+friend+">")
	for name, tt := range map[string]struct {
		req          sipmsg.Request
		caller       string
		proof        sipmsg.Proof
		badSignature bool
	}{
		"From":                   {siptest.Invite(from), stranger, sipmsg.Claimed, false},
		"asserted by a stranger": {siptest.Invite(from, asserted), stranger, sipmsg.Claimed, false},
		"asserted by a trunk":    {siptest.Invite(from, asserted, siptest.Source(trunk)), friend, sipmsg.Asserted, false},
		"signed":                 {siptest.Invite(from, asserted, siptest.Source(trunk), siptest.Header("Identity", spammer)), spammer, sipmsg.Signed, false},
		"badly signed":           {siptest.Invite(from, asserted, siptest.Source(trunk), siptest.Header("Identity", "?")), friend, sipmsg.Asserted, true},
	} {
		t.Run(name, func(t *testing.T) {
			caller := decide(t, strict(t), tt.req).Caller
			assert.Equal(t, tt.caller, caller.Identity.String())
			assert.Equal(t, tt.proof, caller.Proof)
			assert.Equal(t, tt.badSignature, caller.SignatureErr != nil)
		})
	}
}

func TestListCanRequireAVerifiedCaller(t *testing.T) {
	config := strict(t)
	config.AllowProof, config.BlockProof = sipmsg.Asserted, sipmsg.Signed
	viaTrunk := func(caller string) sipmsg.Request {
		return siptest.Invite(siptest.Source(trunk), siptest.Header("P-Asserted-Identity", "<tel:"+caller+">"))
	}
	assertOutcome(t, decide(t, config, siptest.Invite(siptest.From(friend))), sipguard.RuleStranger, challenged)
	assertOutcome(t, decide(t, config, viaTrunk(friend)), sipguard.RuleAllowList, passed)
	assertOutcome(t, decide(t, config, viaTrunk(spammer)), sipguard.RuleStranger, challenged)
	assertOutcome(t, decide(t, config, siptest.Invite(siptest.Header("Identity", spammer))), sipguard.RuleBlockList, rejected)
}

func TestRequestsInsideADialogAreNotJudged(t *testing.T) {
	config := strict(t)
	config.Observe = func(context.Context, sipguard.Decision) { t.Error("a decision was reported") }
	guard, err := sipguard.New(answer(rejected), config)
	require.NoError(t, err)
	for _, req := range []sipmsg.Request{
		siptest.Request("BYE", siptest.From(spammer), siptest.To("<sip:bob@example.com>;tag=1")),
		siptest.Request("CANCEL", siptest.From(spammer)),
		siptest.Request("ACK", siptest.From(spammer)),
	} {
		verdict, err := guard.Filter(t.Context(), req)
		require.NoError(t, err)
		assert.Equal(t, sipmsg.Pass, verdict.Action, req.Method())
	}
}

func TestPassedCallerKeepsAnAnswerForALaterChallenger(t *testing.T) {
	const target, solution = "sip:bob@example.com;captcha-pass=x", `id="c1";answer="4"`
	req := siptest.Invite(siptest.From(friend), siptest.Target(target), siptest.Header("Captcha", solution))
	assertOutcome(t, decide(t, strict(t), req), sipguard.RuleAllowList, passed)
	assert.Equal(t, target, req.RequestURI())
	assert.Equal(t, []string{solution}, req.Values("Captcha"))
}

func TestErrorStopsTheRequestAndIsReported(t *testing.T) {
	errDown := errors.New("down")
	var last sipguard.Decision
	guard, err := sipguard.New(answer(rejected), sipguard.Config{
		Observe: func(_ context.Context, d sipguard.Decision) { last = d },
		Strangers: sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
			return sipmsg.Passed("by mistake"), errDown
		}),
	})
	require.NoError(t, err)

	verdict, err := guard.Filter(t.Context(), siptest.Invite())
	assert.ErrorIs(t, err, errDown)
	assert.Zero(t, verdict)
	assert.ErrorIs(t, last.Err, errDown)
	assertOutcome(t, last, sipguard.RuleStranger, 500)

	_, err = guard.Filter(t.Context(), siptest.Invite(siptest.Header("From", "<broken")))
	assert.ErrorIs(t, err, sipmsg.ErrMalformed)
	assertOutcome(t, last, sipguard.RuleNoCaller, 400)
}

func TestDryRunOnlyReports(t *testing.T) {
	config := strict(t)
	config.DryRun = true
	config.Strangers = sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
		t.Error("a treatment ran")
		return sipmsg.Verdict{}, nil
	})
	for rule, req := range map[sipguard.Rule]sipmsg.Request{
		sipguard.RuleBlockList: siptest.Invite(siptest.From(spammer)),
		sipguard.RuleStranger:  siptest.Invite(siptest.From(stranger)),
		sipguard.RuleNoCaller:  siptest.Invite(siptest.Header("From", "<broken")),
	} {
		d := decide(t, config, req)
		assertOutcome(t, d, rule, passed)
		assert.True(t, d.DryRun)
	}
}

func TestNewNamesTheWrongField(t *testing.T) {
	for field, config := range map[string]sipguard.Config{
		"Emergency":        {Emergency: []string{"police"}},
		"NeedsTicket":      {NeedsTicket: func(sipmsg.Request) bool { return true }},
		"AnalyticsTimeout": {AnalyticsTimeout: -1},
		"MaxAnalytics":     {MaxAnalytics: -1},
		"BlockProof":       {BlockProof: sipmsg.Asserted},
		"AllowProof":       {AllowProof: sipmsg.Signed, Trust: sipmsg.Trust{Networks: strict(t).Trust.Networks}},
	} {
		_, err := sipguard.New(answer(rejected), config)
		assert.ErrorContains(t, err, "Config."+field)
	}
	_, err := sipguard.New(nil, sipguard.Config{})
	assert.ErrorContains(t, err, "treatment for blocked callers")
}
