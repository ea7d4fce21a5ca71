package bench

import (
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"
	"github.com/lestrrat-go/jwx/v3/jwa"
	"github.com/lestrrat-go/jwx/v3/jws"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	cardCount = 256
	cardX5U   = "https://example.net/cards/chain.pem"
	cardType  = "vcard+json"
)

// A cardInput is one card in the form that each side starts from.
type cardInput struct {
	card   jwscard.Card
	claims cardClaims // for the other libraries
	token  string

	// Bare ECDSA gets the digest and the signature ready-made.
	digest    [sha256.Size]byte
	signature []byte
}

type cardClaims struct {
	jwt.RegisteredClaims
	JCard []any `json:"jcard"`
}

func benchCard(n int) (jwscard.Card, []any) {
	name, url := fmt.Sprint("Example Redress Desk ", n), fmt.Sprint("https://example.net/redress/", n)
	email, tel := fmt.Sprintf("redress%d@example.net", n), fmt.Sprintf("+120255501%02d", n%100)
	none := map[string]any{}
	return jwscard.Card{Name: name, URLs: []string{url}, Emails: []string{email}, Tels: []string{tel}},
		[]any{"vcard", []any{
			[]any{"version", none, "text", "4.0"},
			[]any{"fn", none, "text", name},
			[]any{"url", none, "uri", url},
			[]any{"email", none, "text", email},
			[]any{"tel", none, "uri", "tel:" + tel},
		}}
}

type cardBench struct {
	key      *ecdsa.PrivateKey
	now      time.Time
	verifier *jwscard.Verifier
	inputs   []cardInput
}

func newCardBench(t testing.TB) *cardBench {
	ca := siptest.NewCA()
	signer := ca.Signer("example.net")
	c := &cardBench{key: signer.Key, now: new(siptest.Clock).Now()}
	var err error
	c.verifier, err = jwscard.NewVerifier(ca.Pool(), jwscard.VerifierConfig{
		Chains: fetch.ChainsConfig{Source: fetch.Fixed(signer.ChainPEM())},
		Now:    func() time.Time { return c.now },
	})
	require.NoError(t, err)

	for n := range cardCount {
		var in cardInput
		in.card, in.claims.JCard = benchCard(n)
		in.claims.IssuedAt = jwt.NewNumericDate(c.now.Add(-time.Duration(n%60) * time.Second))
		in.token, err = jwscard.Sign(in.card, c.key, cardX5U, in.claims.IssuedAt.Time)
		require.NoError(t, err)
		in.digest = sha256.Sum256([]byte(in.token[:strings.LastIndexByte(in.token, '.')]))
		in.signature, err = ecdsa.SignASN1(rand.Reader, c.key, in.digest[:])
		require.NoError(t, err)
		c.inputs = append(c.inputs, in)
	}
	return c
}

// A cardSide is one way to do a benchmark's work on an input.
type cardSide[Result any] struct {
	name string
	do   func(*cardInput) (Result, error)
}

func runCardSide[Result any](b *testing.B, c *cardBench, side cardSide[Result]) {
	b.Run(side.name, func(b *testing.B) {
		b.ReportAllocs()
		for i := 0; b.Loop(); i++ {
			if _, err := side.do(&c.inputs[i%cardCount]); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func signWithJWT(key *ecdsa.PrivateKey, claims cardClaims) (string, error) {
	token := jwt.NewWithClaims(jwt.SigningMethodES256, claims)
	token.Header["typ"], token.Header["x5u"] = cardType, cardX5U
	return token.SignedString(key)
}

// signers go from a card to its compact token. The other libraries keep what they can reuse.
func (c *cardBench) signers(t testing.TB) []cardSide[string] {
	joseSigner, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: c.key}, new(jose.SignerOptions).WithType(cardType).WithHeader("x5u", cardX5U))
	require.NoError(t, err)
	header := jws.NewHeaders()
	require.NoError(t, errors.Join(header.Set("typ", cardType), header.Set("x5u", cardX5U)))
	jwxKey := jws.WithKey(jwa.ES256(), c.key, jws.WithProtectedHeaders(header))

	return []cardSide[string]{
		{"sipguard", func(in *cardInput) (string, error) {
			return jwscard.Sign(in.card, c.key, cardX5U, in.claims.IssuedAt.Time)
		}},
		{"jwt", func(in *cardInput) (string, error) { return signWithJWT(c.key, in.claims) }},
		{"go-jose", func(in *cardInput) (string, error) {
			payload, err := json.Marshal(in.claims)
			if err != nil {
				return "", err
			}
			signed, err := joseSigner.Sign(payload)
			if err != nil {
				return "", err
			}
			return signed.CompactSerialize()
		}},
		{"jwx", func(in *cardInput) (string, error) {
			payload, err := json.Marshal(in.claims)
			if err != nil {
				return "", err
			}
			token, err := jws.Sign(payload, jwxKey)
			return string(token), err
		}},
	}
}

func (c *cardBench) signRaw(in *cardInput) ([]byte, error) {
	return ecdsa.SignASN1(rand.Reader, c.key, in.digest[:])
}

func (c *cardBench) verifyOurs(t testing.TB) func(*cardInput) (jwscard.Token, error) {
	ctx := t.Context()
	return func(in *cardInput) (jwscard.Token, error) { return c.verifier.Verify(ctx, in.token) }
}

// otherVerifiers go from a token to its claims. They are handed the key, and check neither the
// chain, the type nor the age.
func (c *cardBench) otherVerifiers() []cardSide[cardClaims] {
	public := &c.key.PublicKey
	parser := jwt.NewParser(jwt.WithValidMethods([]string{"ES256"}))
	algorithms, jwxKey := []jose.SignatureAlgorithm{jose.ES256}, jws.WithKey(jwa.ES256(), public)
	decode := func(payload []byte, err error) (cardClaims, error) {
		var claims cardClaims
		if err == nil {
			err = json.Unmarshal(payload, &claims)
		}
		return claims, err
	}
	return []cardSide[cardClaims]{
		{"jwt", func(in *cardInput) (cardClaims, error) {
			var claims cardClaims
			_, err := parser.ParseWithClaims(in.token, &claims, func(*jwt.Token) (any, error) { return public, nil })
			return claims, err
		}},
		{"go-jose", func(in *cardInput) (cardClaims, error) {
			signed, err := jose.ParseSignedCompact(in.token, algorithms)
			if err != nil {
				return cardClaims{}, err
			}
			return decode(signed.Verify(public))
		}},
		{"jwx", func(in *cardInput) (cardClaims, error) { return decode(jws.Verify([]byte(in.token), jwxKey)) }},
	}
}

func (c *cardBench) verifyRaw(in *cardInput) (bool, error) {
	return ecdsa.VerifyASN1(&c.key.PublicKey, in.digest[:], in.signature), nil
}

func BenchmarkCardSign(b *testing.B) {
	c := newCardBench(b)
	runCardSide(b, c, cardSide[[]byte]{"raw", c.signRaw})
	for _, side := range c.signers(b) {
		runCardSide(b, c, side)
	}
	b.Run("ratio", func(b *testing.B) {
		reportRatio(b, "sipguard/raw", cardStep(c, c.signers(b)[0].do), cardStep(c, c.signRaw))
	})
}

func cardStep[T any](c *cardBench, do func(*cardInput) (T, error)) func(int) error {
	return func(i int) error {
		_, err := do(&c.inputs[i%len(c.inputs)])
		return err
	}
}

func BenchmarkCardVerify(b *testing.B) {
	c := newCardBench(b)
	runCardSide(b, c, cardSide[bool]{"raw", c.verifyRaw})
	runCardSide(b, c, cardSide[jwscard.Token]{"sipguard", c.verifyOurs(b)})
	for _, side := range c.otherVerifiers() {
		runCardSide(b, c, side)
	}
	b.Run("ratio", func(b *testing.B) {
		reportRatio(b, "sipguard/raw", cardStep(c, c.verifyOurs(b)), cardStep(c, c.verifyRaw))
	})
}

func TestCardSignSides(t *testing.T) {
	c := newCardBench(t)
	signers := c.signers(t)
	for _, in := range c.inputs {
		signature, err := c.signRaw(&in)
		require.NoError(t, err)
		require.True(t, ecdsa.VerifyASN1(&c.key.PublicKey, in.digest[:], signature))

		for _, side := range signers {
			signed, err := side.do(&in)
			require.NoError(t, err, side.name)
			require.NotEqual(t, in.token, signed, "%s makes a new signature", side.name)
			token, err := c.verifier.Verify(t.Context(), signed)
			require.NoError(t, err, side.name)
			require.Equal(t, in.card, token.Card, side.name)
			require.Equal(t, in.claims.IssuedAt.Unix(), token.IssuedAt.Unix(), side.name)
		}
	}
}

func TestCardVerifySides(t *testing.T) {
	c := newCardBench(t)
	for i, in := range c.inputs {
		other := c.inputs[(i+1)%cardCount]
		forged := cardInput{token: in.token[:len(in.token)-86] + other.token[len(other.token)-86:], digest: in.digest, signature: other.signature}

		good, _ := c.verifyRaw(&in)
		bad, _ := c.verifyRaw(&forged)
		require.True(t, good && !bad)

		token, err := c.verifyOurs(t)(&in)
		require.NoError(t, err)
		require.Equal(t, in.card, token.Card)
		_, err = c.verifyOurs(t)(&forged)
		require.ErrorIs(t, err, jwscard.ErrSignature)

		for _, side := range c.otherVerifiers() {
			claims, err := side.do(&in)
			require.NoError(t, err, side.name)
			require.Equal(t, in.claims.JCard, claims.JCard, side.name)
			_, err = side.do(&forged)
			assert.Error(t, err, side.name)
		}
	}
}
