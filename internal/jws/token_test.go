package jws

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	testType    = "vcard+json"
	testX5U     = "https://example.com/c.pem"
	goodHeader  = `{"alg":"ES256","typ":"vcard+json","x5u":"https://example.com/c.pem"}`
	goodPayload = `{"iat":1}`
)

func newKey(t testing.TB, curve elliptic.Curve) *ecdsa.PrivateKey {
	key, err := ecdsa.GenerateKey(curve, rand.Reader)
	require.NoError(t, err)
	return key
}

// foreignToken has golang-jwt sign exactly the given texts.
func foreignToken(t testing.TB, key *ecdsa.PrivateKey, header, payload string) string {
	input := base64url.EncodeToString([]byte(header)) + "." + base64url.EncodeToString([]byte(payload))
	signature, err := jwt.SigningMethodES256.Sign(input, key)
	require.NoError(t, err)
	return input + "." + base64url.EncodeToString(signature)
}

func verify(text string, key *ecdsa.PrivateKey) error {
	token, err := Parser{}.Parse(text, testType)
	if err != nil {
		return err
	}
	return token.Verify(key.Public())
}

func TestHeaderRules(t *testing.T) {
	key := newKey(t, elliptic.P256())
	for name, tt := range map[string]struct {
		old, new string
		want     error
	}{
		"space between members":   {`,`, " ,\r\n\t", nil},
		"typ in full":             {`vcard+json`, `Application/VCARD+json`, nil},
		"escaped slashes":         {`/`, `\/`, nil},
		"escaped name":            {`"alg"`, `"\u0061lg"`, nil},
		"unknown members":         {`{`, `{"ALG":"none","jwk":{"alg":"none"},`, nil},
		"alg none":                {`ES256`, `none`, ErrAlgorithm},
		"alg HS256":               {`ES256`, `HS256`, ErrAlgorithm},
		"alg in lower case":       {`ES256`, `es256`, ErrAlgorithm},
		"alg in an array":         {`"ES256"`, `["ES256"]`, ErrAlgorithm},
		"name alg in upper case":  {`"alg"`, `"ALG"`, ErrAlgorithm},
		"alg twice":               {`{`, `{"\u0061lg":"none",`, sipmsg.ErrMalformed},
		"x5u twice":               {`{`, `{"x5u":"https://example.org/",`, sipmsg.ErrMalformed},
		"typ of another token":    {`vcard+json`, `JWT`, ErrType},
		"typ under another tree":  {`vcard+json`, `text/vcard+json`, ErrType},
		"typ folded from Unicode": {`json`, `jſon`, ErrType},
		"no typ":                  {`"typ"`, `"Typ"`, ErrType},
		"no x5u":                  {`"x5u"`, `"X5U"`, sipmsg.ErrMalformed},
		"x5u not a string":        {`"` + testX5U + `"`, `7`, sipmsg.ErrMalformed},
		"ppt not a string":        {`{`, `{"ppt":null,`, sipmsg.ErrMalformed},
		"unknown crit":            {`{`, `{"crit":["b64"],"b64":false,`, sipmsg.ErrMalformed},
		"empty crit":              {`{`, `{"crit":[],`, sipmsg.ErrMalformed},
		"not an object":           {goodHeader, `[]`, sipmsg.ErrMalformed},
		"text after the object":   {`}`, `}{}`, sipmsg.ErrMalformed},
		"not UTF-8":               {`c.pem`, "\xff", sipmsg.ErrMalformed},
	} {
		t.Run(name, func(t *testing.T) {
			header := strings.ReplaceAll(goodHeader, tt.old, tt.new)
			require.NotEqual(t, goodHeader, header)
			assert.ErrorIs(t, verify(foreignToken(t, key, header, goodPayload), key), tt.want)
		})
	}
}

func TestCompactFormRules(t *testing.T) {
	key := newKey(t, elliptic.P256())
	good := foreignToken(t, key, goodHeader, goodPayload)
	parts := strings.Split(good, ".")
	input := parts[0] + "." + parts[1]
	digest := sha256.Sum256([]byte(input))
	der, err := ecdsa.SignASN1(rand.Reader, key, digest[:])
	require.NoError(t, err)

	for name, tt := range map[string]struct {
		text string
		want error
	}{
		"space and a mark around":  {"\uFEFF \r\n" + good + "\r\n", nil},
		"empty":                    {"", sipmsg.ErrMalformed},
		"two parts":                {input, sipmsg.ErrMalformed},
		"four parts":               {good + ".", sipmsg.ErrMalformed},
		"padding":                  {good + "==", sipmsg.ErrMalformed},
		"space inside":             {good[:9] + " " + good[9:], sipmsg.ErrMalformed},
		"line break inside":        {good[:len(good)-8] + "\n" + good[len(good)-8:], sipmsg.ErrMalformed},
		"stray bits":               {good[:len(good)-1] + "B", sipmsg.ErrMalformed},
		"payload not an object":    {foreignToken(t, key, goodHeader, `"x"`), sipmsg.ErrMalformed},
		"no payload":               {foreignToken(t, key, goodHeader, ``), sipmsg.ErrMalformed},
		"no signature":             {input + ".", ErrSignature},
		"signature in DER":         {input + "." + base64url.EncodeToString(der), ErrSignature},
		"signature of zeros":       {input + "." + strings.Repeat("A", 86), ErrSignature},
		"signature of another key": {foreignToken(t, newKey(t, elliptic.P256()), goodHeader, goodPayload), ErrSignature},
		"payload altered":          {parts[0] + ".e30." + parts[2], ErrSignature},
	} {
		t.Run(name, func(t *testing.T) {
			assert.ErrorIs(t, verify(tt.text, key), tt.want)
		})
	}
}

func TestLimits(t *testing.T) {
	key := newKey(t, elliptic.P256())
	nested := func(depth int) string {
		return foreignToken(t, key, goodHeader, `{"a":"[[\"[","b":`+strings.Repeat("[", depth-1)+strings.Repeat("]", depth-1)+`}`)
	}
	good := nested(2)
	for name, tt := range map[string]struct {
		parser Parser
		text   string
		limit  string
	}{
		"at the default depth":   {Parser{}, nested(32), ""},
		"past the default depth": {Parser{}, nested(33), "MaxDepth is 32"},
		"far past it":            {Parser{}, nested(100_000), "MaxDepth is 32"},
		"a greater depth":        {Parser{MaxDepth: 33}, nested(33), ""},
		"past the default size":  {Parser{}, strings.Repeat("A", 4<<20+1), "MaxBytes is 4194304"},
		"at a set size":          {Parser{MaxBytes: len(good)}, good, ""},
		"past a set size":        {Parser{MaxBytes: len(good) - 1}, good, "MaxBytes"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := tt.parser.Parse(tt.text, testType)
			if tt.limit == "" {
				assert.NoError(t, err)
				return
			}
			assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
			assert.ErrorContains(t, err, tt.limit)
		})
	}
}

func TestOnlyP256KeysServe(t *testing.T) {
	token, err := Parser{}.Parse(foreignToken(t, newKey(t, elliptic.P256()), goodHeader, goodPayload), testType)
	require.NoError(t, err)
	for _, key := range []crypto.Signer{newKey(t, elliptic.P384()), ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))} {
		_, err := NewSigner(key, Header{})
		assert.ErrorIs(t, err, ErrAlgorithm)
		assert.ErrorIs(t, token.Verify(key.Public()), ErrAlgorithm)
	}
	for _, key := range []crypto.Signer{nil, (*ecdsa.PrivateKey)(nil)} {
		_, err := NewSigner(key, Header{})
		assert.ErrorContains(t, err, "nil")
	}
}

// remoteKey is a key as a KMS offers it, whose answer passes through edit.
type remoteKey struct {
	key  *ecdsa.PrivateKey
	edit func([]byte) ([]byte, error)
}

func (k remoteKey) Public() crypto.PublicKey { return k.key.Public() }

func (k remoteKey) Sign(random io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	der, err := k.key.Sign(random, digest, opts)
	if err != nil {
		return nil, err
	}
	return k.edit(der)
}

func TestSignsWithAnyCryptoSigner(t *testing.T) {
	key := newKey(t, elliptic.P256())
	sign := func(edit func([]byte) ([]byte, error)) ([]byte, error) {
		signer, err := NewSigner(remoteKey{key, edit}, Header{Type: testType, X5U: testX5U})
		require.NoError(t, err)
		return signer.AppendToken([]byte("kept "), []byte(goodPayload))
	}

	token, err := sign(func(der []byte) ([]byte, error) { return der, nil })
	require.NoError(t, err)
	text, kept := strings.CutPrefix(string(token), "kept ")
	assert.True(t, kept)
	assert.NoError(t, verify(text, key))

	down := errors.New("KMS is down")
	_, err = sign(func([]byte) ([]byte, error) { return nil, down })
	assert.ErrorIs(t, err, down)

	_, err = sign(func(der []byte) ([]byte, error) { return der[:64], nil })
	assert.ErrorContains(t, err, "ASN.1")
}

func TestAgreesWithGolangJWT(t *testing.T) {
	key := newKey(t, elliptic.P256())
	testenv.Property(t, func(t *rapid.T) {
		header := Header{Type: testType, X5U: rapid.StringN(1, 40, -1).Draw(t, "x5u"), PPT: rapid.String().Draw(t, "ppt")}
		claims := jwt.MapClaims{"note": rapid.String().Draw(t, "note")}
		payload, err := json.Marshal(claims)
		require.NoError(t, err)

		signer, err := NewSigner(key, header)
		require.NoError(t, err)
		ours, err := signer.AppendToken(nil, payload)
		require.NoError(t, err)
		theirs, err := jwt.Parse(string(ours), func(*jwt.Token) (any, error) { return key.Public(), nil },
			jwt.WithValidMethods([]string{"ES256"}), jwt.WithStrictDecoding())
		require.NoError(t, err)
		assert.Equal(t, claims, theirs.Claims)

		again, err := theirs.SignedString(key)
		require.NoError(t, err)
		token, err := Parser{}.Parse(again, testType)
		require.NoError(t, err)
		assert.NoError(t, token.Verify(key.Public()))
		assert.Equal(t, header, token.Header)
		assert.Equal(t, Value(payload), token.Claims)
	})
}

func TestAgeIncludesBothEnds(t *testing.T) {
	now := time.Unix(1e9, 0)
	for offset, want := range map[time.Duration]error{
		-time.Minute - 1: ErrExpired, -time.Minute: nil, 0: nil, time.Second: nil, time.Second + 1: ErrNotYetValid,
	} {
		assert.ErrorIs(t, CheckAge(now.Add(offset), now, time.Minute, time.Second), want, "%v", offset)
	}
}

func TestParseGrowsLinearly(t *testing.T) {
	key := newKey(t, elliptic.P256())
	for _, member := range []string{`"a":1,`, `"\n":[[]],`, ` `} {
		cost := func(n int) int64 {
			filler := "{" + strings.Repeat(member, n)
			text := foreignToken(t, key, filler+goodHeader[1:], filler+goodPayload[1:])
			return testenv.AllocatedBytes(func() { assert.NoError(t, verify(text, key)) })
		}
		assert.Less(t, cost(20_000), 12*cost(2_000), member)
	}
}

func FuzzParse(f *testing.F) {
	key := newKey(f, elliptic.P256())
	f.Add(foreignToken(f, key, goodHeader, goodPayload))
	f.Add(foreignToken(f, key, `{"alg":"none","crit":[]}`, `[]`))
	f.Add("..")
	f.Fuzz(func(t *testing.T, text string) {
		token, err := Parser{}.Parse(text, testType)
		if err != nil {
			for _, kind := range []error{sipmsg.ErrMalformed, sipmsg.ErrTooLarge, ErrAlgorithm, ErrType} {
				if errors.Is(err, kind) {
					return
				}
			}
			t.Fatalf("an error of no kind: %v", err)
		}
		assert.True(t, token.Claims.IsObject())
		if token.Verify(key.Public()) == nil {
			assert.Equal(t, Value(goodPayload), token.Claims)
		}
	})
}

func BenchmarkSign(b *testing.B) {
	key, payload := newKey(b, elliptic.P256()), []byte(`{"a":"`+strings.Repeat("x", 300)+`"}`)
	signer, err := NewSigner(key, Header{Type: testType, X5U: testX5U})
	require.NoError(b, err)
	b.Run("token", func(b *testing.B) {
		for b.Loop() {
			_, err = signer.AppendToken(nil, payload)
		}
		require.NoError(b, err)
	})
	b.Run("bare", func(b *testing.B) {
		digest := sha256.Sum256(payload)
		for b.Loop() {
			_, err = ecdsa.SignASN1(rand.Reader, key, digest[:])
		}
		require.NoError(b, err)
	})
}

func BenchmarkParse(b *testing.B) {
	text := foreignToken(b, newKey(b, elliptic.P256()), goodHeader, `{"a":[`+strings.Repeat(`["fn",{},"text","Desk"],`, 12)+`1]}`)
	var err error
	for b.Loop() {
		_, err = Parser{}.Parse(text, testType)
	}
	require.NoError(b, err)
}
