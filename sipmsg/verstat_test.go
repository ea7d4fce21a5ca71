package sipmsg_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const stranger = "198.51.100.7"

// spelledVerifier believes an Identity header that spells out its result, and counts its calls.
type spelledVerifier struct {
	literalVerifier
	calls int
}

func (v *spelledVerifier) VerifySignature(_ context.Context, req sipmsg.Request, _ sipmsg.Trust) (sipmsg.Signature, error) {
	v.calls++
	switch level := req.Values("Identity")[0]; level {
	case "bad":
		return sipmsg.Signature{}, sipmsg.ErrValidationFailed
	case "unreachable":
		return sipmsg.Signature{}, errors.New("no certificate")
	default:
		return sipmsg.Signature{Caller: sipmsg.MustParseIdentity("+1"), Vouched: level == "A", Attestation: level, Carrier: "123A"}, nil
	}
}

// inviteWith takes header lines with "|" between them.
func inviteWith(lines string, options ...siptest.Option) *sipmsg.RawRequest {
	if !strings.Contains(lines, "From:") {
		lines += "|From: <sip:+1@h>;tag=t"
	}
	for line := range strings.SplitSeq(lines, "|") {
		if name, value, ok := strings.Cut(line, ": "); ok {
			options = append(options, siptest.Header(strings.Replace(name, "PAI", "P-Asserted-Identity", 1), value))
		}
	}
	return siptest.Invite(options...)
}

func TestATrunksVerdictIsReadWhereverItStands(t *testing.T) {
	trust := trunks()
	trust.STIR = new(spelledVerifier)
	const failed = "failed"
	for lines, want := range map[string]string{
		"": "",
		"From: <sip:+1;verstat=TN-Validation-Passed@h;user=phone>;tag=t":                      "A",
		"From: <sip:+1@h;verstat=TN-Validation-Passed-A>;tag=t":                               "A",
		`From: <sip:+1@h>;tag=t; VerStat = "tn-validation-passed-b"`:                          "B",
		"From: <sip:+1%3Bverstat%3DTN-Validation-Passed-C@h>;tag=t":                           "C",
		`From: "x;verstat=TN-Validation-Passed" <sip:+1@h>;tag=t`:                             "",
		"PAI: <sip:a@h>, <tel:+1;cpc=ordinary;verstat=TN-Validation-Passed-C>":                "C",
		"PAI: tel:+1;verstat=TN-Validation-Failed":                                            failed,
		"PAI: <tel:+1;verstat=No-TN-Validation>":                                              "",
		"PAI: <tel:+1;verstat=TN-Validation-Passed-D>":                                        "",
		"PAI: <tel:+1;verstat=TN-Validation-Passedx>":                                         "",
		"PAI: <tel:+1;verstat=No-TN-Validation>|From: <tel:+1;verstat=TN-Validation-Passed>":  "",
		"PAI: <tel:+1;verstat=TN-Validation-Passed>|From: <sip:a@h;verstat=No-TN-Validation>": "A",
		"PAI: <tel:+1;verstat=TN-Validation-Passed>|Attestation-Info: B":                      "B",
		"PAI: <tel:+1;verstat=TN-Validation-Passed-C>|Attestation-Info: A":                    "C",
		"PAI: <tel:+1;verstat=TN-Validation-Failed>|Attestation-Info: A":                      failed,
		"PAI: <tel:+1;verstat=No-TN-Validation>|Attestation-Info: A":                          "",
		"PAI: <tel:+1;verstat=No-TN-Validation>|P-Attestation-Indicator: B":                   "B",
		"PAI: <tel:+1;verstat=TN-Validation-Failed>|X-Twilio-VerStat: TN-Validation-Passed-A": failed,
		"Remote-Party-ID: <sip:+1;verstat=TN-Validation-Passed-B@h>;party=calling":            "B",
		"Remote-Party-ID: <sip:+2;verstat=TN-Validation-Passed@h>;party=called":               "",
		`attestation-info: "a"`:                                "A",
		"X-Twilio-VerStat: TN-Validation-Passed-B-Diverted":    "B",
		"X-Twilio-VerStat: TN-Validation-Failed-A":             failed,
		"Identity: C|X-Twilio-VerStat: TN-Validation-Passed-A": "C",
		"Identity: A|X-Twilio-VerStat: TN-Validation-Failed":   "A",
		"Identity: bad|Attestation-Info: A":                    failed,
		"Identity: unreachable|Attestation-Info: A":            "A",
	} {
		a, err := trust.Attempt(t.Context(), inviteWith(lines))
		require.NoError(t, err, lines)
		got := a.Attestation
		if errors.Is(a.Caller.SignatureErr, sipmsg.ErrValidationFailed) {
			got += failed
		}
		assert.Equal(t, want, got, lines)
		caller, err := trust.Caller(t.Context(), inviteWith(lines))
		require.NoError(t, err, lines)
		assert.Equal(t, a.Caller, caller, lines)

		if !strings.Contains(lines, "Identity") {
			a, err = trust.Attempt(t.Context(), inviteWith(lines, siptest.Source(stranger)))
			require.NoError(t, err, lines)
			assert.Empty(t, a.Attestation, lines)
			assert.NoError(t, a.Caller.SignatureErr, lines)
		}
	}
}

func TestAWeakSignatureTellsItsCarrierAndShowsItsNumber(t *testing.T) {
	a, err := sipmsg.Trust{STIR: new(spelledVerifier)}.Attempt(t.Context(), inviteWith("Identity: B|From: <tel:+2>"))
	require.NoError(t, err)
	assert.Equal(t, "+2 claimed B 123A", fmt.Sprint(a.Caller.Identity, a.Caller.Proof, " ", a.Attestation, " ", a.Route))
	assert.ErrorIs(t, a.Caller.SignatureErr, sipmsg.ErrAttestation)
	assert.Equal(t, []sipmsg.Caller{{Identity: sipmsg.MustParseIdentity("+1")}}, a.Others)
}

func TestReadingATrunksVerdictAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	trust := trunks()
	for _, lines := range []string{"", "PAI: <tel:+1>", "PAI: <sip:+1;verstat=TN-Validation-Passed@h>|Attestation-Info: B"} {
		req := inviteWith(lines)
		assert.Zero(t, testing.AllocsPerRun(10, func() {
			_, _ = trust.Attempt(t.Context(), req)
			_, _ = trust.Caller(t.Context(), req)
		}), lines)
	}
}

func TestOurVerdictIsWrittenAndAStrangersIsRemoved(t *testing.T) {
	const trunk, none = siptest.DefaultSource, "<sip:+1@h;verstat=No-TN-Validation>;tag=t"
	for _, tt := range []struct{ source, lines, want string }{
		{stranger, "", none},
		{stranger, "Identity: A", "<sip:+1@h;verstat=TN-Validation-Passed>;tag=t"},
		{stranger, "Identity: B|From: sip:1@h;tag=t", "<sip:1@h;verstat=TN-Validation-Passed-B>;tag=t"},
		{stranger, "Identity: bad|Attestation-Info: A", "<sip:+1@h;verstat=TN-Validation-Failed>;tag=t"},
		{stranger, "Identity: unreachable", none},
		{stranger, "Identity: A|From: <tel:+2>|PAI: <tel:+1>, <tel:+3>",
			"<tel:+2;verstat=No-TN-Validation>|<tel:+1;verstat=TN-Validation-Passed>, <tel:+3;verstat=No-TN-Validation>"},
		{stranger, "From: <sip:+1;verstat=TN-Validation-Passed@h;%76erstat=x>;VERSTAT = \"y\";tag=t|X-Twilio-VerStat: TN-Validation-Passed-A", none},
		{stranger, "From: <sip:+1%3bverstat%3dTN-Validation-Passed@h>;tag=t|P-Attestation-Indicator: A", none},
		{stranger, `From: "A;ver;verstat="x"stat=TN-Validation-Passed" <sip:+1@h>;tag=t|PAI: <tel:+1>`, `"A" ` + none + "|<tel:+1;verstat=No-TN-Validation>"},
		{stranger, "PAI: broken;verstat=TN-Validation-Passed|Remote-Party-ID: <tel:+1;verstat=TN-Validation-Passed>", none + "|broken|<tel:+1>"},
		{stranger, "To: <tel:+2>;tag=u|PAI: <tel:+1;verstat=TN-Validation-Passed>", "<sip:+1@h>;tag=t|<tel:+1>"},
		{stranger, `From: "A;ver\stat=TN-Validation-Passed" <sip:+1@h>;tag=t`, `"A" ` + none},
		{trunk, "", none},
		{trunk, "Identity: unreachable|PAI: <tel:+1;verstat=TN-Validation-Passed>|Attestation-Info: B", "<sip:+1@h>;tag=t|<tel:+1;verstat=TN-Validation-Passed>|B"},
		{trunk, "Identity: bad|PAI: <tel:+1;verstat=TN-Validation-Passed>|Attestation-Info: B", "<sip:+1@h;verstat=TN-Validation-Failed>;tag=t|<tel:+1;verstat=TN-Validation-Failed>"},
	} {
		verifier, trust := new(spelledVerifier), trunks()
		trust.STIR = verifier
		guard := sipmsg.FilterFunc(func(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
			_, _ = trust.Attempt(ctx, req)
			return sipmsg.Passed("test"), nil
		})
		for _, next := range []sipmsg.Filter{guard, nil} {
			req := inviteWith(tt.lines, siptest.Source(tt.source))
			verifier.calls = 0
			verdict, err := trust.Verstat(next).Filter(t.Context(), req)
			require.NoError(t, err, tt.lines)
			assert.Equal(t, sipmsg.Pass, verdict.Action)
			var got []string
			for _, name := range []string{"From", "P-Asserted-Identity", "Remote-Party-ID", "Attestation-Info", "P-Attestation-Indicator", "X-Twilio-VerStat"} {
				got = append(got, req.Values(name)...)
			}
			assert.Equal(t, tt.want, strings.Join(got, "|"), tt.lines)
			assert.Equal(t, len(req.Values("Identity")), verifier.calls, tt.lines)
		}
	}
}

func TestARefusedRequestKeepsItsFromForTheReply(t *testing.T) {
	req := inviteWith("From: <tel:+1;verstat=TN-Validation-Passed>;tag=t")
	before := req.String()
	verdict, err := sipmsg.Trust{}.Verstat(sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) {
		return sipmsg.Answered(sipmsg.Reply{Code: 608}, "test"), nil
	})).Filter(t.Context(), req)
	require.NoError(t, err)
	assert.Equal(t, 608, verdict.Reply.Code)
	assert.Equal(t, before, req.String())
}

func TestAFlowsOwnCallGetsTheVerdictFromWhenItCame(t *testing.T) {
	for signature, want := range map[string]string{"A": "TN-Validation-Passed", "unreachable": "No-TN-Validation"} {
		verifier, trust := new(spelledVerifier), trunks()
		trust.STIR = verifier
		onward := inviteWith("Identity: "+signature, siptest.Source(stranger))
		verdict, err := trust.Verstat(sipmsg.FilterFunc(func(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
			_, err := trust.Attempt(ctx, req)
			return sipmsg.Verdict{Action: sipmsg.Answer, Flow: func(ctx context.Context, _ sipmsg.Call) error {
				_, err := trust.Verstat(nil).Filter(ctx, onward)
				return err
			}}, err
		})).Filter(t.Context(), inviteWith("Identity: "+signature, siptest.Source(stranger)))
		require.NoError(t, err)
		require.NoError(t, verdict.Flow(t.Context(), nil))
		assert.Equal(t, []string{"<sip:+1@h;verstat=" + want + ">;tag=t"}, onward.Values("From"))
		assert.Equal(t, 1, verifier.calls)
	}
}

func FuzzAStrangersVerstatNeverSurvives(f *testing.F) {
	f.Add(`"a" <sip:+1;verstat=TN-Validation-Passed@h;VERSTAT=TN-Validation-Passed-B>;%76erstat="TN-Validation-Failed"`)
	f.Add(`<sip:+1%3Bverstat%3DTN-Validation-Passed@h>, tel:+1;ver\stat=TN-Validation-Passed`)
	f.Fuzz(func(t *testing.T, asserted string) {
		req := siptest.Invite()
		if req.AddHeader("P-Asserted-Identity", asserted) != nil {
			return
		}
		_, err := sipmsg.Trust{}.Verstat(nil).Filter(t.Context(), req)
		require.NoError(t, err)
		a, err := trunks().Attempt(t.Context(), req)
		require.NoError(t, err)
		assert.Empty(t, a.Attestation)
	})
}
