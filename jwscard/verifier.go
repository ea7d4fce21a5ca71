package jwscard

import (
	"cmp"
	"context"
	"crypto"
	"crypto/x509"
	"fmt"
	"time"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

const defaultMaxAge = time.Minute

// VerifierConfig adjusts a [Verifier]. The zero value is safe.
type VerifierConfig struct {
	// Chains says how certificates are fetched, remembered and checked for revocation. Its Source
	// and Timeout serve for cards too. By default only public HTTPS addresses are reached.
	Chains fetch.ChainsConfig

	// MaxAge and MaxAhead say how far a card's time of issue may lie behind and ahead of the
	// clock. Each is a minute by default (RFC 8688, Section 3.3).
	MaxAge, MaxAhead time.Duration

	// Parser holds the limits of a token.
	Parser Parser

	// Now is the clock. Nil means [time.Now].
	Now func() time.Time
}

// A Verifier is the caller's side: it fetches cards and checks who signed them. It remembers
// certificate chains, so keep one for the life of the program. It is safe for concurrent use.
type Verifier struct {
	config VerifierConfig
	chains *fetch.Chains
}

// NewVerifier returns a verifier that believes the signers whose certificates lead to roots.
func NewVerifier(roots *x509.CertPool, config VerifierConfig) (*Verifier, error) {
	if err := cmp.Or(
		setting.Default(&config.MaxAge, "jwscard: VerifierConfig.MaxAge", defaultMaxAge),
		setting.Default(&config.MaxAhead, "jwscard: VerifierConfig.MaxAhead", defaultMaxAge),
		setting.Default(&config.Parser.MaxBytes, "jwscard: VerifierConfig.Parser.MaxBytes", 4<<20),
		setting.Default(&config.Parser.MaxDepth, "jwscard: VerifierConfig.Parser.MaxDepth", 32),
	); err != nil {
		return nil, err
	}
	if setting.IsTypedNil(config.Chains.Source) {
		return nil, fmt.Errorf("jwscard: VerifierConfig.Chains.Source is a nil %T", config.Chains.Source)
	}
	chains, err := fetch.NewChains(roots, config.Chains)
	if err != nil {
		return nil, err
	}
	config.Chains.Timeout = cmp.Or(config.Chains.Timeout, 5*time.Second)
	if config.Now == nil {
		config.Now = time.Now
	}
	if config.Chains.Source == nil {
		if config.Chains.Source, err = fetch.New(fetch.Config{Timeout: config.Chains.Timeout}); err != nil {
			return nil, err
		}
	}
	return &Verifier{config, chains}, nil
}

// Verify checks a signed card and reports the first check that fails: its form, its age, the
// certificate chain at its x5u, its signature, and that it names a contact. The age comes early
// so that a replayed card causes no fetch.
func (v *Verifier) Verify(ctx context.Context, token string) (Token, error) {
	now := v.config.Now()
	return v.config.verify(token, now, func(x5u string) (crypto.PublicKey, []*x509.Certificate, error) {
		chain, err := v.chains.Get(ctx, x5u, now)
		if err != nil {
			return nil, nil, err
		}
		return chain[0].PublicKey, chain, nil
	})
}

// Verify checks a signed card against a P-256 public key that you already trust: its form, that it
// was issued within a minute of now, its signature, and that it names a contact. It fetches
// nothing and ignores x5u, so the token has no Chain. A [Verifier] finds the key by that URL.
func Verify(token string, key crypto.PublicKey, now time.Time) (Token, error) {
	config := VerifierConfig{MaxAge: defaultMaxAge, MaxAhead: defaultMaxAge}
	return config.verify(token, now, func(string) (crypto.PublicKey, []*x509.Certificate, error) { return key, nil, nil })
}

// A keyFinder returns the signer's key, and the chain that vouches for it.
type keyFinder func(x5u string) (crypto.PublicKey, []*x509.Certificate, error)

func (c *VerifierConfig) verify(token string, now time.Time, find keyFinder) (Token, error) {
	e, err := c.Parser.envelope(token)
	if err != nil {
		return Token{}, err
	}
	if err := jws.CheckAge(e.issuedAt, now, c.MaxAge, c.MaxAhead); err != nil {
		return Token{}, err
	}
	key, chain, err := find(e.Header.X5U)
	if err != nil {
		return Token{}, err
	}
	if err := e.Verify(key); err != nil {
		return Token{}, err
	}
	return e.open(chain)
}

// Fetch gets the card at the link of a 608 and verifies it.
func (v *Verifier) Fetch(ctx context.Context, link string) (Token, error) {
	timeout := v.config.Chains.Timeout
	getting, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	doc, err := v.config.Chains.Source.Get(getting, link, v.config.Parser.MaxBytes)
	if err != nil && getting.Err() != nil && ctx.Err() == nil {
		return Token{}, fmt.Errorf("%w after %v (at %.128q)", fetch.ErrTimeout, timeout, link)
	}
	if err != nil {
		return Token{}, err
	}
	return v.Verify(ctx, string(doc.Body))
}
