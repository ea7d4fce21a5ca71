package stir_test

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

// div returns a div PASSporT from one +1 202 555 01xx number to another, made some seconds ago.
func (c carrier) div(t testing.TB, from, to, age int, oldNew ...string) string {
	claims := fmt.Sprintf(`{"dest":{"tn":["120255501%02d"]},"div":{"tn":"120255501%02d"},"iat":%d,"orig":{"tn":"12025550100"}}`, to, from, noon.Unix()-int64(age))
	claims = strings.NewReplacer(oldNew...).Replace(claims)
	return c.identity(t, append(oldNew, shakenClaims, claims, "shaken", "div")...)
}

func TestAForwardedCallNeedsAnUnbrokenChain(t *testing.T) {
	ca := siptest.NewCA()
	c := carrier{ca, ca.Issue(stirShape(carrierEntry, false))}
	callee, caller := carrier{ca, ca.Issue(stirShape(rangeEntry("12025550101", 1), false))}, carrier{ca, ca.Issue(stirShape(numberEntry, false))}
	source := fetch.SourceFunc(func(_ context.Context, url string, _ int) (fetch.Document, error) {
		return fetch.Document{Body: map[string]carrier{"chain.pem": c, "callee": callee, "caller": caller}[path.Base(url)].ChainPEM()}, nil
	})
	verifier := c.verifier(t, stir.VerifierConfig{Chains: fetch.ChainsConfig{Source: source}, Plan: planOf(t, "US")})
	first := func(age int) string { return c.identity(t, "1780315200", fmt.Sprint(noon.Unix()-int64(age))) }
	type values = []string
	for name, tt := range map[string]struct {
		values values
		hops   int
		want   error
	}{
		"once":                      {values{first(0), c.div(t, 1, 2, 0)}, 1, nil},
		"three times":               {values{first(0), c.div(t, 1, 3, 0), c.div(t, 3, 4, 0), c.div(t, 4, 2, 0)}, 3, nil},
		"after ringing long":        {values{first(900), c.div(t, 1, 3, 400), c.div(t, 3, 2, 60)}, 2, nil},
		"beside a loop":             {values{first(0), c.div(t, 1, 3, 0), c.div(t, 3, 1, 0), c.div(t, 3, 2, 0)}, 2, nil},
		"beside a forged one":       {values{first(0), newCarrier().div(t, 1, 2, 0), c.div(t, 1, 2, 0)}, 1, nil},
		"with ten digits":           {values{first(0), c.div(t, 1, 2, 0, "1202", "202")}, 1, nil},
		"with a History-Info index": {values{first(0), c.div(t, 1, 2, 0, `"div":{`, `"div":{"hi":"1.2",`)}, 1, nil},
		"by the callee's own key":   {values{first(0), callee.div(t, 1, 2, 0, "chain.pem", "callee")}, 1, nil},
		"by the caller's key":       {values{first(0), caller.div(t, 1, 2, 0, "chain.pem", "caller")}, 0, stir.ErrUntrusted},
		"a div alone":               {values{c.div(t, 1, 2, 0)}, 0, stir.ErrUnsigned},
		"a div that attests":        {values{c.div(t, 1, 2, 0, `{"dest"`, `{"attest":"A","dest"`)}, 0, stir.ErrUnsigned},
		"no div":                    {values{first(0)}, 0, stir.ErrMismatch},
		"a gap":                     {values{first(0), c.div(t, 1, 3, 0), c.div(t, 4, 2, 0)}, 0, stir.ErrMismatch},
		"to somebody else":          {values{first(0), c.div(t, 1, 3, 0)}, 0, stir.ErrMismatch},
		"of another caller":         {values{first(0), c.div(t, 1, 2, 0, "12025550100", "12025550199")}, 0, stir.ErrMismatch},
		"with an opt":               {values{first(0), c.div(t, 1, 2, 0, `"iat"`, `"opt":"x","iat"`)}, 0, stir.ErrMismatch},
		"forged":                    {values{first(0), newCarrier().div(t, 1, 2, 0)}, 0, stir.ErrSignature},
		"forged in the middle":      {values{first(0), newCarrier().div(t, 1, 3, 0), c.div(t, 3, 2, 0)}, 0, stir.ErrSignature},
		"of a forged call":          {values{newCarrier().identity(t), c.div(t, 1, 2, 0)}, 0, stir.ErrSignature},
		"of a gateway's call":       {values{c.identity(t, `"A"`, `"C"`), c.div(t, 1, 2, 0)}, 0, stir.ErrAttestation},
		"a stale div":               {values{first(0), c.div(t, 1, 2, 61)}, 0, stir.ErrExpired},
		"a stale middle":            {values{first(0), c.div(t, 1, 3, 901), c.div(t, 3, 2, 0)}, 0, stir.ErrExpired},
		"too long after":            {values{first(901), c.div(t, 1, 2, 0)}, 0, stir.ErrExpired},
	} {
		t.Run(name, func(t *testing.T) {
			for _, to := range []string{"+12025550101", "+12025550102", "sip:hidden@example.com"} {
				slices.Reverse(tt.values)
				req := invite(t, tt.values, siptest.To(to), siptest.Target("sip:2025550102@example.com"))
				id, err := verifier.VerifyIdentity(t.Context(), req)
				if tt.want == stir.ErrAttestation || err == nil || to != "+12025550102" {
					assert.ErrorIs(t, err, tt.want, to)
				}
				require.Equal(t, tt.want == nil, id.String() == siptest.DefaultCaller, "%s: %v", to, err)
				if err == nil {
					p, err := verifier.Verify(t.Context(), req)
					require.NoError(t, err)
					require.Len(t, p.Diversions, tt.hops)
					assert.Equal(t, "+12025550101 [+12025550102]", fmt.Sprint(p.Diversions[0].From, p.Diversions[tt.hops-1].To))
				}
			}
		})
	}
}

func TestAStrayDivDoesNotMakeAStaleCallFresh(t *testing.T) {
	c := newCarrier()
	stale := c.identity(t, "1780315200", "1780315100")
	for _, div := range []string{c.div(t, 1, 2, 0), c.div(t, 7, 1, 0)} {
		_, err := c.verifier(t, stir.VerifierConfig{}).VerifyIdentity(t.Context(), invite(t, []string{stale, div}))
		assert.Error(t, err)
	}
}

func TestSignsDiversions(t *testing.T) {
	ca := siptest.NewCA()
	c := carrier{ca, ca.Issue(stirShape(carrierEntry, false))}
	signer, req := c.signer(t, stir.SignerConfig{Attestation: stir.Full, Plan: planOf(t, "US")}), siptest.Invite()
	forward := func(signer *stir.Signer, from, to string) error {
		require.NoError(t, req.SetRequestURI("sip:"+to+"@example.com"))
		return signer.SignDiversion(req, sipmsg.MustParseIdentity(cmp.Or(from, siptest.DefaultCallee)))
	}
	assert.ErrorIs(t, forward(signer, "", "2025550102"), stir.ErrUnsigned)
	require.NoError(t, signer.Sign(req))
	require.NoError(t, signer.Sign(req))
	assert.ErrorIs(t, forward(signer, "+12025550177", "2025550102"), stir.ErrMismatch)
	delegate := carrier{ca, ca.Issue(stirShape(numberEntry, false))}
	assert.ErrorIs(t, forward(delegate.signer(t, stir.SignerConfig{Certificate: delegate.Chain[0]}), "", "+12025550102"), stir.ErrUntrusted)
	require.NoError(t, forward(signer, "", "2025550101"))
	require.Len(t, req.Values("Identity"), 2, "none of these adds a header")

	require.NoError(t, forward(signer, "", "2025550102"))
	require.NoError(t, forward(signer, "+12025550102", "+12025550103"))
	values := req.Values("Identity")
	require.Len(t, values, 4)
	header, claims, params := written(t, invite(t, values[2:]))
	assert.Equal(t, strings.ReplaceAll(shakenHeader+shakenParams, "shaken", "div"), header+params)
	assert.Equal(t, `{"dest":{"tn":["12025550102"]},"div":{"tn":"12025550101"},"iat":1780315200,"orig":{"tn":"12025550100"}}`, claims)

	p, err := c.verifier(t, stir.VerifierConfig{}).Verify(t.Context(), req)
	require.NoError(t, err)
	last, err := stir.Parser{}.ParseDiversionUnverified(values[3])
	require.NoError(t, err)
	last.Carrier = "123A"
	assert.Equal(t, last, p.Diversions[1])
	_, err = stir.ParseUnverified(values[3])
	assert.ErrorIs(t, err, stir.ErrUnsigned)
	_, err = stir.Parser{}.ParseDiversionUnverified(values[0])
	assert.ErrorIs(t, err, stir.ErrType)

	text, err := json.Marshal(p)
	require.NoError(t, err)
	var read stir.Passport
	require.NoError(t, json.Unmarshal(text, &read))
	assert.Equal(t, p, read)
}
