package jwscard

import (
	"cmp"
	"context"
	"crypto/x509"
	"fmt"
	"time"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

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
	for _, field := range []struct {
		name  string
		value int64
	}{
		{"MaxAge", int64(config.MaxAge)},
		{"MaxAhead", int64(config.MaxAhead)},
		{"Parser.MaxBytes", int64(config.Parser.MaxBytes)},
		{"Parser.MaxDepth", int64(config.Parser.MaxDepth)},
	} {
		if field.value < 0 {
			return nil, fmt.Errorf("jwscard: VerifierConfig.%s is negative", field.name)
		}
	}
	chains, err := fetch.NewChains(roots, config.Chains)
	if err != nil {
		return nil, err
	}
	config.MaxAge, config.MaxAhead = cmp.Or(config.MaxAge, time.Minute), cmp.Or(config.MaxAhead, time.Minute)
	config.Parser.MaxBytes = cmp.Or(config.Parser.MaxBytes, 4<<20)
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
	e, err := v.config.Parser.envelope(token)
	if err != nil {
		return Token{}, err
	}
	now := v.config.Now()
	if err := jws.CheckAge(e.issuedAt, now, v.config.MaxAge, v.config.MaxAhead); err != nil {
		return Token{}, err
	}
	chain, err := v.chains.Get(ctx, e.Header.X5U, now)
	if err != nil {
		return Token{}, err
	}
	if err := e.Verify(chain[0].PublicKey); err != nil {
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
