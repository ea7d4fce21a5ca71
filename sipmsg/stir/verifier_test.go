package stir_test

import (
	"cmp"
	"context"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

const (
	x5u    = "https://example.com/chain.pem"
	origID = "123e4567-e89b-42d3-a456-426614174000"

	shakenHeader = `{"alg":"ES256","ppt":"shaken","typ":"passport","x5u":"` + x5u + `"}`
	shakenClaims = `{"attest":"A","dest":{"tn":["12025550101"]},"iat":1780315200,"orig":{"tn":"12025550100"},"origid":"` + origID + `"}`
	shakenParams = ";info=<" + x5u + ">;alg=ES256;ppt=shaken"
)

// noon is the iat of shakenClaims.
var noon = new(siptest.Clock).Now()

// A carrier signs, and has its chain at every URL.
type carrier struct {
	ca *siptest.CA
	siptest.Signer
}

func newCarrier(names ...string) carrier {
	ca := siptest.NewCA()
	return carrier{ca, ca.Signer(names...)}
}

func (c carrier) verifier(t require.TestingT, config stir.VerifierConfig) *stir.Verifier {
	if config.Chains.Source == nil {
		config.Chains.Source = fetch.Fixed(c.ChainPEM())
	}
	config.Now = new(siptest.Clock).Now
	verifier, err := stir.NewVerifier(c.ca.Pool(), config)
	require.NoError(t, err)
	return verifier
}

func (c carrier) signer(t require.TestingT, config stir.SignerConfig) *stir.Signer {
	config.Now = new(siptest.Clock).Now
	signer, err := stir.NewSigner(c.Key, x5u, config)
	require.NoError(t, err)
	return signer
}

// identity returns a SHAKEN header value that golang-jwt has signed, after replacing pairs of
// texts in its header, claims and parameters.
func (c carrier) identity(t testing.TB, oldNew ...string) string {
	edit, encode := strings.NewReplacer(oldNew...).Replace, base64.RawURLEncoding.EncodeToString
	input := encode([]byte(edit(shakenHeader))) + "." + encode([]byte(edit(shakenClaims)))
	signature, err := jwt.SigningMethodES256.Sign(input, c.Key)
	require.NoError(t, err)
	return input + "." + encode(signature) + edit(shakenParams)
}

func invite(t testing.TB, identities []string, options ...siptest.Option) *sipmsg.RawRequest {
	req := siptest.Invite(options...)
	for _, value := range identities {
		require.NoError(t, req.AddHeader("y", value))
	}
	return req
}

func TestVerifyReturnsWhatWasSigned(t *testing.T) {
	c := newCarrier()
	value := c.identity(t, `["12025550101"]`, `["911","12025550101"],"uri":["sip:bob@example.com"]`)
	want := stir.Passport{
		Orig: sipmsg.MustParseIdentity("+12025550100"),
		Dest: []sipmsg.Identity{
			sipmsg.MustParseIdentity("tel:911"), sipmsg.MustParseIdentity("+12025550101"), sipmsg.MustParseIdentity("sip:bob@example.com"),
		},
		IssuedAt: noon, Attestation: stir.Full, OrigID: origID, X5U: x5u,
	}
	got, err := stir.ParseUnverified(value)
	require.NoError(t, err)
	assert.Equal(t, want, got)

	got, err = c.verifier(t, stir.VerifierConfig{}).Verify(t.Context(), invite(t, []string{value}))
	require.NoError(t, err)
	require.Len(t, got.Chain, 2)
	assert.True(t, got.Chain[0].Equal(c.Chain[0]))
	got.Chain = nil
	assert.Equal(t, want, got)
}

func TestPassportRules(t *testing.T) {
	c := newCarrier("example.com")
	verifier := c.verifier(t, stir.VerifierConfig{})
	for name, tt := range map[string]struct {
		old, new string
		want     error
	}{
		"quoted ppt":           {`ppt=shaken`, `PPT = "shaken"`, nil},
		"only info":            {`;alg=ES256;ppt=shaken`, ``, nil},
		"an unknown claim":     {`"iat"`, `"rcd":{"nam":"x"},"iat"`, nil},
		"a tn with +":          {`"12025550100"`, `"+1-202-555-0100"`, nil},
		"dest as a string":     {`["12025550101"]`, `"12025550101"`, nil},
		"a minute old":         {`1780315200`, `1780315140`, nil},
		"a minute ahead":       {`1780315200`, `1780315260`, nil},
		"older":                {`1780315200`, `1780315139`, stir.ErrExpired},
		"further ahead":        {`1780315200`, `1780315260.5`, stir.ErrNotYetValid},
		"iat as a string":      {`1780315200`, `"1780315200"`, stir.ErrMalformed},
		"iat in upper case":    {`"iat"`, `"IAT"`, stir.ErrMalformed},
		"another algorithm":    {`"ES256"`, `"none"`, stir.ErrAlgorithm},
		"another alg param":    {`alg=ES256`, `alg=RS256`, stir.ErrAlgorithm},
		"a card":               {`passport`, `vcard+json`, stir.ErrType},
		"another extension":    {`shaken`, `div`, stir.ErrUnsigned},
		"a hidden extension":   {`"ppt":"shaken"`, `"ppt":"div"`, stir.ErrMalformed},
		"ppt only outside":     {`"ppt":"shaken",`, ``, stir.ErrMalformed},
		"info not the x5u":     {`<https://example.com`, `<https://example.org`, stir.ErrMalformed},
		"no info":              {`;info=`, `;x=`, stir.ErrMalformed},
		"x5u not HTTPS":        {`https:`, `http:`, fetch.ErrURL},
		"attestation D":        {`"A"`, `"D"`, stir.ErrMalformed},
		"no attestation":       {`"attest":"A",`, ``, stir.ErrMalformed},
		"no origid":            {`"origid"`, `"id"`, stir.ErrMalformed},
		"no orig":              {`"orig"`, `"from"`, stir.ErrMalformed},
		"orig twice":           {`"iat"`, `"orig":{"tn":"12025550199"},"iat"`, stir.ErrMalformed},
		"two callers":          {`{"tn":"12025550100"}`, `{"tn":"12025550100","uri":"sip:a@example.com"}`, stir.ErrMalformed},
		"a number as a uri":    {`{"tn":"12025550100"}`, `{"uri":"sip:+12025550100@example.com"}`, stir.ErrMalformed},
		"letters in a tn":      {`"12025550100"`, `"1202x5550100"`, stir.ErrMalformed},
		"no dest":              {`["12025550101"]`, `[]`, stir.ErrMalformed},
		"mky of another shape": {`"iat"`, `"mky":[{"alg":"sha-256"}],"iat"`, stir.ErrMalformed},
		"another caller":       {`12025550100`, `12025550199`, stir.ErrMismatch},
		"another callee":       {`12025550101`, `12025550199`, stir.ErrMismatch},
	} {
		t.Run(name, func(t *testing.T) {
			require.Contains(t, shakenHeader+shakenClaims+shakenParams, tt.old)
			_, err := verifier.Verify(t.Context(), invite(t, []string{c.identity(t, tt.old, tt.new)}))
			assert.ErrorIs(t, err, tt.want)
		})
	}
}

func TestClaimsAreHeldToTheRequest(t *testing.T) {
	c := newCarrier()
	value := c.identity(t)
	const anonymous = "sip:anonymous@anonymous.invalid"
	for name, tt := range map[string]struct {
		from, asserted, to, countryCode string
		want                            error
	}{
		"tel with separators":          {from: "tel:+1-202-555-0100;verstat=TN-Validation-Passed"},
		"digits with no +":             {from: "sip:12025550100@example.org", to: "sip:12025550101@192.0.2.9;user=phone"},
		"asserted behind anonymous":    {from: anonymous, asserted: "<sip:a@example.org>, <tel:+12025550100>"},
		"another asserted":             {from: anonymous, asserted: "<tel:+12025550199>", want: stir.ErrMismatch},
		"only in the display name":     {from: `"+12025550100" <sip:x@example.org>`, want: stir.ErrMismatch},
		"a longer number":              {from: "+120255501000", want: stir.ErrMismatch},
		"national, country unknown":    {to: "sip:2025550101@example.org", want: stir.ErrMismatch},
		"national, country given":      {from: "sip:02025550100@example.org", to: "sip:2025550101@example.org", countryCode: "1"},
		"national, another country":    {to: "sip:2025550101@example.org", countryCode: "44", want: stir.ErrMismatch},
		"global, with national digits": {from: "+2025550100", countryCode: "1", want: stir.ErrMismatch},
	} {
		t.Run(name, func(t *testing.T) {
			options := []siptest.Option{siptest.From(cmp.Or(tt.from, siptest.DefaultCaller)), siptest.To(cmp.Or(tt.to, siptest.DefaultCallee))}
			if tt.asserted != "" {
				options = append(options, siptest.Header("P-Asserted-Identity", tt.asserted))
			}
			caller, err := c.verifier(t, stir.VerifierConfig{CountryCode: tt.countryCode}).VerifyIdentity(t.Context(), invite(t, []string{value}, options...))
			require.ErrorIs(t, err, tt.want)
			assert.Equal(t, err == nil, caller.String() == siptest.DefaultCaller)
		})
	}
}

func TestOnlyAFullAttestationVouchesByDefault(t *testing.T) {
	c := newCarrier()
	const ppt = `"ppt":"shaken",`
	for name, tt := range map[string]struct {
		value string
		least stir.Attestation
		want  error
	}{
		"A":                      {c.identity(t), "", nil},
		"plain":                  {c.identity(t, ppt, "", ";ppt=shaken", "", `"attest":"A",`, ""), "", nil},
		"B":                      {c.identity(t, `"A"`, `"B"`), "", stir.ErrAttestation},
		"C":                      {c.identity(t, `"A"`, `"C"`), "", stir.ErrAttestation},
		"C with no ppt":          {c.identity(t, ppt, "", ";ppt=shaken", "", `"A"`, `"C"`), "", stir.ErrAttestation},
		"B where that is enough": {c.identity(t, `"A"`, `"B"`), stir.Partial, nil},
		"C where B is needed":    {c.identity(t, `"A"`, `"C"`), stir.Partial, stir.ErrAttestation},
	} {
		t.Run(name, func(t *testing.T) {
			verifier, req := c.verifier(t, stir.VerifierConfig{MinAttestation: tt.least}), invite(t, []string{tt.value})
			_, err := verifier.Verify(t.Context(), req)
			assert.NoError(t, err)

			caller, err := sipmsg.Trust{STIR: verifier}.Caller(t.Context(), req)
			require.NoError(t, err)
			assert.ErrorIs(t, caller.SignatureErr, tt.want)
			assert.Equal(t, tt.want == nil, caller.Proof == sipmsg.Signed)
		})
	}
}

func TestAHeaderReplayedToAnotherTargetVouchesForNobody(t *testing.T) {
	c := newCarrier()
	req := invite(t, []string{c.identity(t)}, siptest.Target("sip:+12025550177@example.com"))
	_, err := c.verifier(t, stir.VerifierConfig{}).VerifyIdentity(t.Context(), req)
	assert.ErrorIs(t, err, stir.ErrMismatch)
	assert.ErrorContains(t, err, "AllowRetargeted")

	_, err = c.verifier(t, stir.VerifierConfig{}).Verify(t.Context(), req)
	assert.NoError(t, err)
	_, err = c.verifier(t, stir.VerifierConfig{AllowRetargeted: true}).VerifyIdentity(t.Context(), req)
	assert.NoError(t, err)
}

func TestOneValidHeaderIsEnough(t *testing.T) {
	c := newCarrier()
	good, diverted, forged := c.identity(t), c.identity(t, "shaken", "div"), newCarrier().identity(t)
	for name, tt := range map[string]struct {
		values []string
		want   error
		code   int
	}{
		"behind others":        {[]string{diverted, "x", forged, c.identity(t, `"A"`, `"C"`), good}, nil, 0},
		"on one line":          {[]string{forged + ", " + good}, nil, 0},
		"none":                 {nil, stir.ErrUnsigned, 428},
		"none understood":      {[]string{diverted}, stir.ErrUnsigned, 428},
		"the first understood": {[]string{diverted, forged, "x"}, stir.ErrSignature, 438},
		"compact form":         {[]string{".." + good[strings.LastIndex(good[:strings.Index(good, ";")], ".")+1:]}, stir.ErrMalformed, 438},
		"stale":                {[]string{c.identity(t, "1780315200", "1")}, stir.ErrExpired, 403},
		"weak":                 {[]string{c.identity(t, `"A"`, `"C"`)}, stir.ErrAttestation, 403},
		"nine":                 {[]string{strings.Repeat(good+",", 9)}, stir.ErrTooLarge, 438},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := c.verifier(t, stir.VerifierConfig{}).VerifyIdentity(t.Context(), invite(t, tt.values))
			require.ErrorIs(t, err, tt.want)
			if err != nil {
				assert.Equal(t, tt.code, stir.ErrorReply(err).Code)
			}
		})
	}
}

func TestObsoleteIdentityHeaderCountsAsNone(t *testing.T) {
	verifier, signature := newCarrier().verifier(t, stir.VerifierConfig{}), base64.StdEncoding.EncodeToString(make([]byte, 128))
	for value, want := range map[string]error{
		signature: stir.ErrUnsigned,
		`"` + signature[:50] + " " + signature[50:] + `"`: stir.ErrUnsigned,
		signature[:40]:           stir.ErrMalformed,
		signature + shakenParams: stir.ErrMalformed,
	} {
		_, err := verifier.Verify(t.Context(), invite(t, []string{value}))
		assert.ErrorIs(t, err, want, value)
	}
}

func TestManyStallingHeadersHoldARequestForTwoFetches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCarrier()
		stalling := fetch.SourceFunc(func(ctx context.Context, _ string, _ int) (fetch.Document, error) {
			<-ctx.Done()
			return fetch.Document{}, ctx.Err()
		})
		var values []string
		for i := range 8 {
			values = append(values, c.identity(t, "chain.pem", fmt.Sprint(i)))
		}
		start := time.Now()
		_, err := c.verifier(t, stir.VerifierConfig{Chains: fetch.ChainsConfig{Source: stalling}}).Verify(t.Context(), invite(t, values))
		assert.ErrorIs(t, err, fetch.ErrTimeout)
		assert.Equal(t, 10*time.Second, time.Since(start))
		time.Sleep(time.Minute) // for a fetch that began at the last moment
	})
}

func TestCertificateFailuresKeepTheirCause(t *testing.T) {
	c := newCarrier()
	revoke := func(context.Context, []*x509.Certificate) error { return errors.New("on the list") }
	for name, tt := range map[string]struct {
		chains fetch.ChainsConfig
		want   error
		code   int
	}{
		"a web page":   {fetch.ChainsConfig{Source: fetch.Fixed([]byte("<html>"))}, stir.ErrNoCertificate, 436},
		"too large":    {fetch.ChainsConfig{MaxBytes: 10}, fetch.ErrTooLarge, 436},
		"another root": {fetch.ChainsConfig{Source: fetch.Fixed(newCarrier().ChainPEM())}, stir.ErrUntrusted, 437},
		"revoked":      {fetch.ChainsConfig{Revoked: revoke}, fetch.ErrRevoked, 437},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := c.verifier(t, stir.VerifierConfig{Chains: tt.chains}).Verify(t.Context(), invite(t, []string{c.identity(t)}))
			assert.ErrorIs(t, err, tt.want)
			assert.Equal(t, tt.code, stir.ErrorReply(err).Code)
		})
	}
}

func TestLimitsCanBeChanged(t *testing.T) {
	c := newCarrier()
	old := c.identity(t, "1780315200", fmt.Sprint(noon.Add(-time.Hour).Unix()))
	req := invite(t, []string{old, old})
	_, err := c.verifier(t, stir.VerifierConfig{MaxAge: time.Hour}).Verify(t.Context(), req)
	assert.NoError(t, err)
	for limit, config := range map[string]stir.VerifierConfig{"MaxBytes": {Parser: stir.Parser{MaxBytes: 100}}, "MaxDepth": {Parser: stir.Parser{MaxDepth: 2}}, "MaxHeaders": {MaxHeaders: 1}} {
		_, err := c.verifier(t, config).Verify(t.Context(), req)
		assert.ErrorIs(t, err, stir.ErrTooLarge)
		assert.ErrorContains(t, err, limit)
	}
}

func TestRefusingManyValuesCostsLittle(t *testing.T) {
	verifier, req := newCarrier().verifier(t, stir.VerifierConfig{}), invite(t, []string{strings.Repeat("a,", 400_000)})
	var err error
	assert.Less(t, testenv.AllocatedBytes(func() { _, err = verifier.Verify(t.Context(), req) }), int64(64<<10))
	assert.ErrorIs(t, err, stir.ErrTooLarge)
}

func TestNewVerifierNamesTheWrongField(t *testing.T) {
	for field, config := range map[string]stir.VerifierConfig{
		"MaxAge": {MaxAge: -1}, "Parser.MaxDepth": {Parser: stir.Parser{MaxDepth: -1}}, "MinAttestation": {MinAttestation: "a"},
		"CountryCode": {CountryCode: "+1"}, "Lifetime": {Chains: fetch.ChainsConfig{Lifetime: -1}},
	} {
		_, err := stir.NewVerifier(x509.NewCertPool(), config)
		assert.ErrorContains(t, err, field)
	}
}

func TestVerifyGrowsLinearly(t *testing.T) {
	c := newCarrier()
	verifier := c.verifier(t, stir.VerifierConfig{})
	for before, piece := range map[string]string{`"12025550101"`: `"12025550199",`, `"iat"`: `"a":[],`, ";alg": ";a"} {
		cost := func(n int) int64 {
			req := invite(t, []string{c.identity(t, before, strings.Repeat(piece, n)+before)})
			return testenv.AllocatedBytes(func() {
				_, err := verifier.Verify(t.Context(), req)
				assert.NoError(t, err)
			})
		}
		assert.Less(t, cost(20_000), 15*cost(2_000), piece)
	}
}

// The fuzzer holds the key, so that it reaches the checks behind the signature.
func FuzzVerify(f *testing.F) {
	c := newCarrier("example.com")
	verifier := c.verifier(f, stir.VerifierConfig{})
	f.Add(shakenClaims, shakenParams)
	f.Add(strings.Replace(shakenClaims, `{"tn":"12025550100"}`, `{"uri":"sips:A%40@example.com:1"},"mky":[{"alg":"a","dig":"0"}]`, 1), `;info="x"`)
	f.Fuzz(func(t *testing.T, claims, params string) {
		req := siptest.Invite()
		if req.AddHeader("Identity", c.identity(t, shakenClaims, claims, shakenParams, params)) != nil {
			return
		}
		caller, err := verifier.VerifyIdentity(t.Context(), req)
		assert.Equal(t, err == nil, caller.String() == siptest.DefaultCaller, "%v", err)
		assert.Equal(t, err != nil, caller.IsZero())
	})
}
