package stir_test

import (
	"crypto/x509"
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

func written(t *testing.T, req sipmsg.Request) (header, claims, params string) {
	token, params, _ := strings.Cut(req.Values("Identity")[0], ";")
	parts := strings.Split(token, ".")
	for i := range 2 {
		text, err := base64.RawURLEncoding.DecodeString(parts[i])
		require.NoError(t, err)
		parts[i] = string(text)
	}
	return parts[0], parts[1], ";" + params
}

func sdp(fingerprints ...string) siptest.Option {
	body := "v=0\r\n"
	for _, fingerprint := range fingerprints {
		body += "m=audio 9 UDP/TLS/RTP/SAVP 0\r\na=fingerprint:" + fingerprint + "\r\n"
	}
	return siptest.Body("application/sdp", []byte(body))
}

func TestSignsSHAKENInCanonicalForm(t *testing.T) {
	req := siptest.Invite()
	require.NoError(t, newCarrier().signer(t, stir.SignerConfig{Attestation: stir.Full, OrigID: origID}).Sign(req))
	header, claims, params := written(t, req)
	assert.Equal(t, []string{shakenHeader, shakenClaims, shakenParams}, []string{header, claims, params})
	assert.Equal(t, []string{"Mon, 01 Jun 2026 12:00:00 GMT"}, req.Values("Date"))
}

func TestClaimsComeFromTheRequest(t *testing.T) {
	asserted := siptest.Header("P-Asserted-Identity", "<sip:a@example.com>, <tel:+12025550155>")
	for name, tt := range map[string]struct {
		option siptest.Option
		config stir.SignerConfig
		want   string
	}{
		"a URI, normalised":  {option: siptest.From("<SIPS:%41lice%20b:pw@Example.COM:5061;transport=tcp?x=y>"), want: `"orig":{"uri":"sips:alice%20b@example.com"}}`},
		"an extension":       {option: siptest.From("sip:1001@example.com"), want: `"orig":{"uri":"sip:1001@example.com"}`},
		"separators":         {option: siptest.From("tel:+1-(202)-555.0100"), want: `"orig":{"tn":"12025550100"}`},
		"a service code":     {option: siptest.To("<sip:*67%23@example.com;user=phone>"), want: `{"dest":{"tn":["*67#"]}`},
		"a URN":              {option: siptest.To("urn:service:sos"), want: `{"dest":{"uri":["urn:service:sos"]}`},
		"its own Date":       {option: siptest.Header("Date", "Mon, 01 Jun 2026 11:59:30 GMT"), want: `"iat":1780315170,`},
		"From by default":    {option: asserted, want: `"orig":{"tn":"12025550100"}`},
		"asserted, if asked": {option: asserted, config: stir.SignerConfig{PreferAsserted: true}, want: `"orig":{"tn":"12025550155"}`},
		"fingerprints": {
			option: sdp("sha-256 4a:AD", "SHA-256 02:1A", "sha-256 4A:AD"),
			want:   `"mky":[{"alg":"sha-256","dig":"021A"},{"alg":"sha-256","dig":"4AAD"}],"orig"`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			c, req := newCarrier("example.com"), siptest.Invite(tt.option)
			require.NoError(t, c.signer(t, tt.config).Sign(req))
			_, claims, params := written(t, req)
			assert.Contains(t, claims, tt.want)
			assert.NotContains(t, params, "ppt")
			assert.Len(t, req.Values("Date"), 1)

			_, err := c.verifier(t, stir.VerifierConfig{}).Verify(t.Context(), req)
			assert.NoError(t, err)
		})
	}
}

func TestSignedPartsCannotBeSwapped(t *testing.T) {
	c := newCarrier("example.com")
	original := []siptest.Option{siptest.From("sip:alice@example.com"), siptest.To("sips:bob@example.org"), sdp("sha-256 AA")}
	signed := siptest.Invite(original...)
	require.NoError(t, c.signer(t, stir.SignerConfig{}).Sign(signed))
	for name, change := range map[string]siptest.Option{
		"another user":        siptest.From("sip:carol@example.com"),
		"another domain":      siptest.From("sip:alice@example.org"),
		"sip for sips":        siptest.To("sip:bob@example.org"),
		"another fingerprint": sdp("sha-256 BB"),
		"one more":            sdp("sha-256 AA", "sha-256 BB"),
		"none":                sdp(),
	} {
		_, err := c.verifier(t, stir.VerifierConfig{}).Verify(t.Context(), invite(t, signed.Values("Identity"), append(original, change)...))
		assert.ErrorIs(t, err, stir.ErrMismatch, name)
	}
}

func TestARefusedRequestIsLeftAsItWas(t *testing.T) {
	ca := siptest.NewCA()
	c := carrier{ca, ca.Issue(stirShape(numberEntry, false))}
	lapsed := carrier{ca, ca.Issue(func(c *x509.Certificate) { c.NotAfter = noon.Add(-time.Second) })}
	for name, tt := range map[string]struct {
		carrier carrier
		option  siptest.Option
		want    error
	}{
		"a stale Date":         {c, siptest.Header("Date", "Mon, 01 Jun 2026 11:58:59 GMT"), stir.ErrExpired},
		"a broken Date":        {c, siptest.Header("Date", "yesterday"), stir.ErrMalformed},
		"a national number":    {c, siptest.From("<sip:2025550100@example.com;user=phone>"), stir.ErrMalformed},
		"another's number":     {c, siptest.From("+12025550199"), stir.ErrUntrusted},
		"another's domain":     {c, siptest.From("sip:alice@example.org"), stir.ErrUntrusted},
		"a lapsed certificate": {lapsed, siptest.Header("Date", "Mon, 01 Jun 2026 11:59:30 GMT"), stir.ErrUntrusted},
	} {
		t.Run(name, func(t *testing.T) {
			req := siptest.Invite(tt.option)
			before := req.String()
			assert.ErrorIs(t, tt.carrier.signer(t, stir.SignerConfig{Certificate: tt.carrier.Chain[0]}).Sign(req), tt.want)
			assert.Equal(t, before, req.String())
		})
	}
	assert.NoError(t, c.signer(t, stir.SignerConfig{Certificate: c.Chain[0]}).Sign(siptest.Invite()))
}

func TestNewSignerNamesTheWrongField(t *testing.T) {
	key := newCarrier().Key
	for field, config := range map[string]stir.SignerConfig{
		"Attestation": {Attestation: "D"}, "OrigID": {OrigID: origID}, "Certificate": {Certificate: newCarrier().Chain[0]},
	} {
		_, err := stir.NewSigner(key, x5u, config)
		assert.ErrorContains(t, err, field)
	}
	for _, url := range []string{"", "http://example.com/", "https://a@example.com/", x5u + ">;ppt=div", x5u + "\r\n"} {
		_, err := stir.NewSigner(key, url, stir.SignerConfig{})
		assert.ErrorContains(t, err, "x5u")
	}
}

func TestASignedCallerSurvivesARoundTrip(t *testing.T) {
	c := newCarrier("example.com")
	verifier := c.verifier(t, stir.VerifierConfig{MinAttestation: stir.Gateway})
	party := rapid.OneOf(
		rapid.StringMatching(`tel:\+[1-9][0-9]{2}-?[0-9]{4,12}`),
		rapid.StringMatching(`sip:\+[1-9][0-9]{6,14}@example\.org(;user=phone)?`),
		rapid.StringMatching(`sips?:[a-zA-Z0-9]([a-zA-Z0-9.&'+;é]|%2[025F]){0,9}@[eE]xample\.com(:5070)?(;lr)?`),
	)
	testenv.Property(t, func(t *rapid.T) {
		from, to := party.Draw(t, "from"), party.Draw(t, "to")
		level := rapid.SampledFrom([]stir.Attestation{"", stir.Full, stir.Partial, stir.Gateway}).Draw(t, "attestation")
		req := siptest.Invite(siptest.From("<"+from+">"), siptest.To("<"+to+">"))
		require.NoError(t, c.signer(t, stir.SignerConfig{Attestation: level}).Sign(req))

		caller, err := verifier.VerifyIdentity(t.Context(), req)
		require.NoError(t, err)
		assert.Equal(t, sipmsg.MustParseIdentity(from), caller)
		passport, err := verifier.Verify(t.Context(), req)
		require.NoError(t, err)
		assert.Equal(t, level, passport.Attestation)
		if level != "" {
			assert.Regexp(t, `^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`, passport.OrigID)
		}
	})
}
