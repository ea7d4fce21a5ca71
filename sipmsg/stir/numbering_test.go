package stir_test

import (
	"cmp"
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

func planOf(t testing.TB, country string) *dialplan.Plan {
	plan, err := dialplan.New(country)
	require.NoError(t, err)
	return plan
}

func TestNumbersAreReadByTheDialPlanOnBothSides(t *testing.T) {
	c := newCarrier()
	plans := map[string]*dialplan.Plan{"US": planOf(t, "US"), "DE": planOf(t, "DE")}
	for name, tt := range map[string]struct{ country, orig, from, dest, to, want string }{
		"dialled abroad":           {country: "US", orig: "33142685300", from: "01133142685300", want: "+33142685300"},
		"dialled abroad with 00":   {country: "US", orig: "33142685300", from: "0033142685300", want: "+33142685300"},
		"from Germany":             {country: "DE", orig: "33142685300", from: "0033142685300", dest: "4930901820", to: "030901820", want: "+33142685300"},
		"signed as dialled":        {country: "DE", orig: "030901820", from: "+4930901820", dest: "0033142685300", to: "+33142685300", want: "+4930901820"},
		"ten digits in the trunk":  {country: "US", orig: "12025550112", from: "2025550112", to: "2025550101", want: "+12025550112"},
		"ten digits everywhere":    {country: "US", orig: "2025550112", from: "2025550112", dest: "2025550101", to: "2025550101", want: "+12025550112"},
		"ten digits signed":        {country: "US", orig: "2025550112", from: "+12025550112", dest: "2025550101", want: "+12025550112"},
		"ten signed, eleven shown": {country: "US", orig: "2025550112", from: "12025550112", want: "+12025550112"},
		"ten digits from Denmark":  {country: "US", orig: "4520123456", from: "+4520123456", want: "+4520123456"},
		"Denmark, dialled":         {country: "US", orig: "4520123456", from: "0114520123456", want: "+4520123456"},
		"signed with +":            {country: "US", orig: "+2025550112", from: "+12025550112"},
		"another number":           {country: "US", orig: "2025550112", from: "2025550113"},
		"another country":          {country: "DE", orig: "12025550112", from: "02025550112"},
	} {
		plan := plans[tt.country]
		for how, trust := range map[string]sipmsg.Trust{
			"the trust's plan":    {STIR: c.verifier(t, stir.VerifierConfig{}), Plan: plan},
			"the verifier's plan": {STIR: c.verifier(t, stir.VerifierConfig{Plan: plan})},
			"a country code":      {STIR: c.verifier(t, stir.VerifierConfig{CountryCode: plan.CountryCode()})},
		} {
			value := c.identity(t, "12025550100", tt.orig, "12025550101", cmp.Or(tt.dest, "12025550101"))
			req := invite(t, []string{value}, siptest.From("sip:"+tt.from+"@example.net"), siptest.To("sip:"+cmp.Or(tt.to, "+12025550101")+"@example.com"))
			caller, err := trust.Caller(t.Context(), req)
			require.NoError(t, err)
			if tt.want == "" {
				assert.ErrorIs(t, caller.SignatureErr, stir.ErrMismatch, "%s, by %s", name, how)
			} else {
				assert.Equal(t, sipmsg.Caller{Identity: sipmsg.MustParseIdentity(tt.want), Proof: sipmsg.Signed}, caller, "%s, by %s", name, how)
			}
		}
	}
}

func TestAuthorityIsOverTheNumberThatIsMeant(t *testing.T) {
	ca, plan := siptest.NewCA(), planOf(t, "US")
	for entry, want := range map[string]error{numberEntry: nil, rangeEntry("2025550100", 1): stir.ErrUntrusted} {
		c := carrier{ca, ca.Issue(stirShape(entry, false))}
		req := invite(t, []string{c.identity(t, "12025550100", "2025550100", "12025550101", "2025550101")})
		p, err := c.verifier(t, stir.VerifierConfig{Plan: plan}).Verify(t.Context(), req)
		if assert.ErrorIs(t, err, want); err == nil {
			assert.Equal(t, []string{siptest.DefaultCaller, siptest.DefaultCallee}, []string{p.Orig.String(), p.Dest[0].String()})
		}
	}
}

func TestSHAKENSignsPlainDigitsAsNumbers(t *testing.T) {
	c := newCarrier()
	national := []siptest.Option{siptest.From("sip:2025550100@example.net"), siptest.To("sip:2025550101@example.com")}
	req := siptest.Invite(national...)
	require.NoError(t, c.signer(t, stir.SignerConfig{Attestation: stir.Full, OrigID: origID, Plan: planOf(t, "US")}).Sign(req))
	_, claims, _ := written(t, req)
	assert.Equal(t, shakenClaims, claims)

	noPlan := c.signer(t, stir.SignerConfig{Attestation: stir.Full})
	for _, from := range []string{"2025550100", "12025550100", "030901820"} {
		assert.ErrorIs(t, noPlan.Sign(siptest.Invite(siptest.From("sip:"+from+"@example.net"))), stir.ErrMalformed, from)
	}
	req = siptest.Invite(national[1])
	require.NoError(t, noPlan.Sign(req))
	_, claims, _ = written(t, req)
	assert.Contains(t, claims, `"dest":{"tn":["2025550101"]}`)
}

func TestTheGuardIsToldWhatWasSigned(t *testing.T) {
	ca := siptest.NewCA()
	c := carrier{ca, ca.Issue(stirShape(carrierEntry, false))}
	trust := sipmsg.Trust{STIR: c.verifier(t, stir.VerifierConfig{})}
	a, b, gateway := c.identity(t), c.identity(t, `"A"`, `"B"`), c.identity(t, `"A"`, `"C"`)
	for name, tt := range map[string]struct {
		values       []string
		target, want string
		err          error
		failed       bool
	}{
		"A":                {values: []string{gateway, a}, want: "A123A"},
		"the better one":   {values: []string{"x", gateway, b, gateway}, want: "B123A", err: stir.ErrAttestation},
		"C":                {values: []string{gateway}, want: "C123A", err: stir.ErrAttestation},
		"a replayed B":     {values: []string{b}, target: "sip:1001@example.com", err: stir.ErrMismatch},
		"forged":           {values: []string{newCarrier().identity(t)}, err: stir.ErrSignature, failed: true},
		"stale":            {values: []string{c.identity(t, "1780315200", "1780315000")}, err: stir.ErrExpired, failed: true},
		"no certificate":   {values: []string{c.identity(t, "https:", "http:")}, err: stir.ErrNoCertificate},
		"an unknown token": {values: []string{c.identity(t, "shaken", "rcd")}, err: stir.ErrUnsigned},
	} {
		got, err := trust.Attempt(t.Context(), invite(t, tt.values, siptest.Target(cmp.Or(tt.target, "tel:"+siptest.DefaultCallee))))
		require.NoError(t, err, name)
		assert.Equal(t, tt.want, got.Attestation+got.Route, name)
		assert.ErrorIs(t, got.Caller.SignatureErr, tt.err, name)
		assert.Equal(t, tt.failed, errors.Is(got.Caller.SignatureErr, sipmsg.ErrValidationFailed), name)
		assert.Equal(t, tt.err == nil, got.Caller.Proof == sipmsg.Signed, name)
	}
}

type stricter struct{ *stir.Verifier }

func (stricter) VerifyIdentity(context.Context, sipmsg.Request) (sipmsg.Identity, error) {
	return sipmsg.Identity{}, assert.AnError
}

func TestATypeThatEmbedsAVerifierIsStillAsked(t *testing.T) {
	c := newCarrier()
	caller, err := sipmsg.Trust{STIR: stricter{c.verifier(t, stir.VerifierConfig{})}}.Caller(t.Context(), invite(t, []string{c.identity(t)}))
	require.NoError(t, err)
	assert.ErrorIs(t, caller.SignatureErr, assert.AnError)
}

func TestARequestURIThatDoesNotParseIsNoSignedCallee(t *testing.T) {
	c := newCarrier()
	req, err := sipmsg.ParseRequest([]byte("INVITE sip:+12025550101@ SIP/2.0\nf: <tel:+12025550100>\nt: <tel:+12025550101>\ny: "+c.identity(t)+"\n\n"), sipmsg.Origin{})
	require.NoError(t, err)
	verifier := c.verifier(t, stir.VerifierConfig{})
	_, err = verifier.Verify(t.Context(), req)
	require.NoError(t, err)
	_, err = verifier.VerifyIdentity(t.Context(), req)
	assert.ErrorIs(t, err, stir.ErrMismatch)
	_, err = verifier.VerifySignature(t.Context(), req, sipmsg.Trust{})
	assert.ErrorIs(t, err, stir.ErrMismatch)
}
