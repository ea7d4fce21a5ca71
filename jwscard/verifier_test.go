package jwscard_test

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const x5u = "https://example.net/chain.pem"

func testdata(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", path))
	require.NoError(t, err)
	return data
}

// An issuer signs cards that its verifiers trust.
type issuer struct {
	ca *siptest.CA
	siptest.Signer
	clock siptest.Clock
}

func newIssuer() *issuer {
	ca := siptest.NewCA()
	return &issuer{ca: ca, Signer: ca.Signer("example.net")}
}

func (i *issuer) verifier(t testing.TB, config jwscard.VerifierConfig) *jwscard.Verifier {
	t.Helper()
	config.Now = i.clock.Now
	if config.Chains.Source == nil {
		config.Chains.Source = fetch.Fixed(i.ChainPEM())
	}
	v, err := jwscard.NewVerifier(i.ca.Pool(), config)
	require.NoError(t, err)
	return v
}

func (i *issuer) sign(t testing.TB, card jwscard.Card, age time.Duration) string {
	t.Helper()
	token, err := jwscard.Sign(card, i.Key, x5u, i.clock.Now().Add(-age))
	require.NoError(t, err)
	return token
}

// The vectors were made by a separate implementation.
func TestVectors(t *testing.T) {
	minimal := jwscard.Card{Name: "Example Redress Desk", Emails: []string{"redress@example.net"}}
	at := func(address string) jwscard.Card {
		return jwscard.Card{Name: minimal.Name, Addresses: []string{address}}
	}
	cases := map[string]struct {
		cert string
		card jwscard.Card
		err  error
	}{
		"minimal":                 {"chain.pem", minimal, nil},
		"pretty-printed":          {"chain.pem", minimal, nil},
		"newline-after":           {"chain.pem", minimal, nil},
		"typ-in-full":             {"chain.pem", minimal, nil},
		"iat-fraction":            {"chain.pem", minimal, nil},
		"iat-59s-old":             {"chain.pem", minimal, nil},
		"one-broken-property":     {"chain.pem", minimal, nil},
		"der-certificate":         {"direct.der", minimal, nil},
		"client-auth-certificate": {"client-auth.pem", minimal, nil},
		"adr-six-parts":           {"chain.pem", at("Desk 4, 12 Main St, Anytown, DC, 20001, USA"), nil},
		"adr-label-only":          {"chain.pem", at("12 Main St, Anytown"), nil},
		"every-contact": {"chain.pem", jwscard.Card{
			Name: minimal.Name, Emails: minimal.Emails, URLs: []string{"https://example.net/redress?a=1&b=2"},
			Tels: []string{"+12025550199"}, Addresses: []string{"12 Main St, Anytown, DC, 20001, USA"},
		}, nil},
		"iat-2min-old":        {cert: "chain.pem", err: jwscard.ErrExpired},
		"iat-2min-ahead":      {cert: "chain.pem", err: jwscard.ErrNotYetValid},
		"iat-string":          {cert: "chain.pem", err: jwscard.ErrMalformed},
		"no-iat":              {cert: "chain.pem", err: jwscard.ErrMalformed},
		"no-x5u":              {cert: "chain.pem", err: jwscard.ErrMalformed},
		"no-contact":          {cert: "chain.pem", err: jwscard.ErrNoContact},
		"typ-jwt":             {cert: "chain.pem", err: jwscard.ErrType},
		"alg-none":            {cert: "chain.pem", err: jwscard.ErrAlgorithm},
		"der-signature":       {cert: "chain.pem", err: jwscard.ErrSignature},
		"another-key":         {cert: "chain.pem", err: jwscard.ErrSignature},
		"brings-its-own-root": {cert: "other-root.pem", err: jwscard.ErrUntrusted},
		"lapsed-certificate":  {cert: "lapsed.pem", err: jwscard.ErrUntrusted},
	}
	roots, err := fetch.LoadRoots("testdata/vectors/root.pem")
	require.NoError(t, err)
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			v, err := jwscard.NewVerifier(roots, jwscard.VerifierConfig{
				Chains: fetch.ChainsConfig{Source: fetch.Fixed(testdata(t, "vectors/"+c.cert))},
				Now:    func() time.Time { return time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC) },
			})
			require.NoError(t, err)
			token, err := v.Verify(t.Context(), string(testdata(t, "vectors/"+name+".jws")))
			assert.ErrorIs(t, err, c.err)
			assert.Equal(t, c.card, plain(token.Card))
			assert.Equal(t, name == "one-broken-property", len(token.Skipped) > 0)
		})
	}
}

func TestSignWritesTheHeaderAndClaimsOnOneLine(t *testing.T) {
	i := newIssuer()
	token := i.sign(t, desk(), 0)
	require.Regexp(t, `^[\w-]+\.[\w-]+\.[\w-]{86}$`, token)

	card, err := desk().Marshal()
	require.NoError(t, err)
	for n, want := range []string{`{"alg":"ES256","typ":"vcard+json","x5u":"` + x5u + `"}`, `{"iat":1780315200,"jcard":` + string(card) + `}`} {
		got, err := base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[n])
		require.NoError(t, err)
		assert.Equal(t, want, string(got))
	}

	got, err := i.verifier(t, jwscard.VerifierConfig{}).Verify(t.Context(), token)
	require.NoError(t, err)
	assert.Equal(t, i.Chain[0].Raw, got.Chain[0].Raw)
	got.Chain = nil
	assert.Equal(t, jwscard.Token{Card: desk(), IssuedAt: i.clock.Now(), X5U: x5u}, got)

	unverified, err := jwscard.ParseUnverified(token)
	require.NoError(t, err)
	assert.Equal(t, got, unverified)
}

func TestSignRefuses(t *testing.T) {
	key := newIssuer().Key
	p384, err := ecdsa.GenerateKey(elliptic.P384(), rand.Reader)
	require.NoError(t, err)
	for name, c := range map[string]struct {
		card jwscard.Card
		key  crypto.Signer
		x5u  string
		want error
	}{
		"no contact":    {jwscard.Card{Name: "Desk"}, key, x5u, jwscard.ErrNoContact},
		"another curve": {desk(), p384, x5u, jwscard.ErrAlgorithm},
		"plain HTTP":    {desk(), key, "http://example.net/", jwscard.ErrMalformed},
	} {
		token, err := jwscard.Sign(c.card, c.key, c.x5u, time.Now())
		assert.ErrorIs(t, err, c.want, name)
		assert.Empty(t, token, name)
	}
}

func TestVerifyChecksTheAge(t *testing.T) {
	i := newIssuer()
	for _, c := range []struct {
		config jwscard.VerifierConfig
		age    time.Duration
		want   error
	}{
		{age: time.Minute},
		{age: 61 * time.Second, want: jwscard.ErrExpired},
		{age: -time.Minute},
		{age: -61 * time.Second, want: jwscard.ErrNotYetValid},
		{config: jwscard.VerifierConfig{MaxAge: time.Hour}, age: time.Hour},
		{config: jwscard.VerifierConfig{MaxAhead: time.Second}, age: -2 * time.Second, want: jwscard.ErrNotYetValid},
	} {
		_, err := i.verifier(t, c.config).Verify(t.Context(), i.sign(t, desk(), c.age))
		assert.ErrorIs(t, err, c.want, c.age)
	}
}

func TestVerifyRefusesOddClaims(t *testing.T) {
	i := newIssuer()
	signer, err := jws.NewSigner(i.Key, jws.Header{Type: "vcard+json", X5U: x5u})
	require.NoError(t, err)
	for claims, want := range map[string]string{
		`{"IAT":1780315200,"jcard":CARD}`:              "no iat claim",
		`{"iat":1780315200,"jCard":CARD}`:              "no jcard claim",
		`{"iat":null,"jcard":CARD}`:                    "not a number",
		`{"iat":1,"iat":1780315200,"jcard":CARD}`:      `"iat" is repeated`,
		`{"iat":1780315200,"jcard":CARD,"jcard":CARD}`: `"jcard" is repeated`,
		`{"iat":1780315200,"jcard":"text"}`:            `not an array of "vcard"`,
	} {
		token, err := signer.AppendToken(nil, []byte(strings.ReplaceAll(claims, "CARD", string(jcard(fullCard)))))
		require.NoError(t, err)
		_, err = i.verifier(t, jwscard.VerifierConfig{}).Verify(t.Context(), string(token))
		assert.ErrorIs(t, err, jwscard.ErrMalformed, claims)
		assert.ErrorContains(t, err, want)
	}
}

func TestVerifyTakesAVeryLongCardUpToItsLimit(t *testing.T) {
	i := newIssuer()
	card := desk()
	require.NoError(t, card.Add(jwscard.Property{Name: "photo", Type: "uri", Values: []any{"data:," + strings.Repeat("x", 3_000_000)}}))
	token := i.sign(t, card, 0)

	got, err := i.verifier(t, jwscard.VerifierConfig{}).Verify(t.Context(), token)
	require.NoError(t, err)
	assert.Len(t, got.Card.Properties(), 5)

	_, err = i.verifier(t, jwscard.VerifierConfig{}).Verify(t.Context(), token+strings.Repeat(" ", 200_000))
	assert.ErrorIs(t, err, jwscard.ErrTooLarge)
	_, err = i.verifier(t, jwscard.VerifierConfig{Parser: jwscard.Parser{MaxBytes: 1 << 20}}).Verify(t.Context(), token)
	assert.ErrorIs(t, err, jwscard.ErrTooLarge)
}

func TestRevokedSignerIsUntrusted(t *testing.T) {
	i := newIssuer()
	revoked := func(context.Context, []*x509.Certificate) error { return errors.New("listed") }
	_, err := i.verifier(t, jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Revoked: revoked}}).Verify(t.Context(), i.sign(t, desk(), 0))
	assert.ErrorIs(t, err, jwscard.ErrUntrusted)
}

func TestFetchGivesUpOnAServerThatStalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stall := fetch.SourceFunc(func(ctx context.Context, _ string, _ int) (fetch.Document, error) {
			<-ctx.Done()
			return fetch.Document{}, ctx.Err()
		})
		start := time.Now()
		_, err := newIssuer().verifier(t, jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Source: stall}}).Fetch(t.Context(), base)
		assert.ErrorIs(t, err, fetch.ErrTimeout)
		assert.Equal(t, 5*time.Second, time.Since(start))
	})
}

func TestNewVerifierNamesTheWrongField(t *testing.T) {
	for want, config := range map[string]jwscard.VerifierConfig{
		"MaxAge":          {MaxAge: -1},
		"MaxAhead":        {MaxAhead: -1},
		"Parser.MaxBytes": {Parser: jwscard.Parser{MaxBytes: -1}},
		"Parser.MaxDepth": {Parser: jwscard.Parser{MaxDepth: -1}},
		"Timeout":         {Chains: fetch.ChainsConfig{Timeout: -1}},
	} {
		_, err := jwscard.NewVerifier(x509.NewCertPool(), config)
		assert.ErrorContains(t, err, want+" is negative")
	}
	_, err := jwscard.NewVerifier(nil, jwscard.VerifierConfig{})
	assert.ErrorContains(t, err, "roots")
}

func FuzzParseUnverified(f *testing.F) {
	seeds, err := filepath.Glob("testdata/vectors/*.jws")
	require.NoError(f, err)
	require.NotEmpty(f, seeds)
	for _, seed := range seeds {
		f.Add(string(testdata(f, "vectors/"+filepath.Base(seed))))
	}
	f.Fuzz(func(t *testing.T, text string) {
		token, err := jwscard.ParseUnverified(text)
		if err != nil {
			assert.Zero(t, token)
			return
		}
		assert.NoError(t, token.Card.Validate())
		assert.Nil(t, token.Chain)
	})
}

func TestVerifyNeedsOnlyAPublicKey(t *testing.T) {
	ca, now := siptest.NewCA(), time.Unix(1_800_000_000, 0)
	key, other := ca.Signer("example.net").Key, ca.Signer("example.org").Key
	signed, err := jwscard.Sign(desk(), key, "https://example.net/chain.pem", now)
	require.NoError(t, err)
	for name, c := range map[string]struct {
		key  crypto.PublicKey
		age  time.Duration
		want error
	}{
		"its key":     {key.Public(), time.Minute, nil},
		"another key": {other.Public(), 0, jwscard.ErrSignature},
		"no key":      {nil, 0, jwscard.ErrAlgorithm},
		"too old":     {key.Public(), 61 * time.Second, jwscard.ErrExpired},
		"too new":     {key.Public(), -61 * time.Second, jwscard.ErrNotYetValid},
	} {
		token, err := jwscard.Verify(signed, c.key, now.Add(c.age))
		assert.ErrorIs(t, err, c.want, name)
		assert.Equal(t, c.want == nil, token.Card.Name == desk().Name, name)
	}
}
