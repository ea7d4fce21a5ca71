package stir

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

// freshness is the window that RFC 8224, Section 6.2 recommends.
const freshness = time.Minute

// patience is how many stalling fetches one request may wait for. One for each of its headers
// would outlast the transaction.
const patience = 2

// VerifierConfig adjusts a [Verifier]. The zero value is safe, provided that every root is an
// authority that you trust with telephone numbers.
type VerifierConfig struct {
	// Chains says how certificates are fetched, remembered and revoked.
	Chains fetch.ChainsConfig

	// RequireTNAuthList lets only a certificate with that extension sign for a number. Every
	// SHAKEN certificate has it. Set this if one of your roots also certifies mere domains.
	RequireTNAuthList bool

	// CountryCode, such as "1", lets a signed number match one that your trunk has rewritten in
	// national form. Without it, the digits must be the same.
	CountryCode string

	// MinAttestation is the weakest that [Verifier.VerifyIdentity] accepts. The default is [Full].
	// With a weaker one, a carrier's customer can pass for anybody.
	MinAttestation Attestation

	// AllowRetargeted lets [Verifier.VerifyIdentity] accept a request whose Request-URI is not a
	// signed callee, as after forwarding. Whoever receives a signed call can then pose as its
	// caller to you, for as long as MaxAge.
	AllowRetargeted bool

	MaxAge   time.Duration // how old iat may be; default 60 s
	MaxAhead time.Duration // how far ahead iat may be; default 60 s

	MaxHeaders int // Identity values in a request, each of which may cost a fetch; default 8

	// Parser limits each PASSporT.
	Parser Parser

	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

func (config VerifierConfig) check() error {
	for name, negative := range map[string]bool{
		"MaxAge": config.MaxAge < 0, "MaxAhead": config.MaxAhead < 0,
		"MaxHeaders": config.MaxHeaders < 0, "Parser.MaxBytes": config.Parser.MaxBytes < 0, "Parser.MaxDepth": config.Parser.MaxDepth < 0,
	} {
		if negative {
			return fmt.Errorf("stir: VerifierConfig.%s is negative", name)
		}
	}
	if !config.MinAttestation.valid() {
		return fmt.Errorf("stir: VerifierConfig.MinAttestation is %q, not A, B or C", config.MinAttestation)
	}
	if len(config.CountryCode) > 3 || strings.Trim(config.CountryCode, digits) != "" {
		return fmt.Errorf("stir: VerifierConfig.CountryCode is %q, not one to three digits", config.CountryCode)
	}
	return nil
}

// A Verifier checks Identity headers. It is safe for concurrent use.
type Verifier struct {
	config VerifierConfig
	chains *fetch.Chains
}

var _ sipmsg.IdentityVerifier = (*Verifier)(nil)

// NewVerifier returns a verifier that believes the certificates that lead to roots.
func NewVerifier(roots *x509.CertPool, config VerifierConfig) (*Verifier, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	config.Chains.Timeout = cmp.Or(config.Chains.Timeout, 5*time.Second)
	chains, err := fetch.NewChains(roots, config.Chains)
	if err != nil {
		return nil, err
	}
	config.MinAttestation = cmp.Or(config.MinAttestation, Full)
	config.MaxAge = cmp.Or(config.MaxAge, freshness)
	config.MaxAhead = cmp.Or(config.MaxAhead, freshness)
	config.MaxHeaders = cmp.Or(config.MaxHeaders, 8)
	if config.Now == nil {
		config.Now = time.Now
	}
	return &Verifier{config: config, chains: chains}, nil
}

// Verify returns the first valid PASSporT of a request, whatever its attestation. Valid means
// that its certificate leads to the roots, its signature holds, it is fresh, orig is the From or
// a P-Asserted-Identity, dest has the To, any signed media keys are the SDP's, and the
// certificate has authority over orig.
//
// One valid header is enough (RFC 8224, Section 6.2.1). With none, the error is that of the first
// header that is understood, or else [ErrUnsigned].
func (v *Verifier) Verify(ctx context.Context, req sipmsg.Request) (Passport, error) {
	s, err := v.first(ctx, req, func(signed) error { return nil })
	if err != nil {
		return Passport{}, err
	}
	p := s.passport()
	p.Chain, p.Carrier = s.chain, s.carrier
	return p, nil
}

// VerifyIdentity returns the caller whom a valid PASSporT vouches for. Its answer opens doors, so
// it asks more than [Verifier.Verify] does: the PASSporT is plain or has MinAttestation, and the
// Request-URI is a signed callee.
//
// A signature does not cover the case and the port of a SIP URI. They are as the request has them.
func (v *Verifier) VerifyIdentity(ctx context.Context, req sipmsg.Request) (sipmsg.Identity, error) {
	s, err := v.first(ctx, req, func(s signed) error {
		if !s.claims.attest.atLeast(v.config.MinAttestation) {
			return fmt.Errorf("%w: it is %s, and MinAttestation is %s", ErrAttestation, s.claims.attest, v.config.MinAttestation)
		}
		return v.checkTarget(s.claims, req)
	})
	return s.caller, err
}

// signed is a header that has been verified.
type signed struct {
	header
	chain   []*x509.Certificate
	carrier string
	caller  sipmsg.Identity
}

func (v *Verifier) first(ctx context.Context, req sipmsg.Request, accept func(signed) error) (signed, error) {
	values, err := headerValues(req, v.config.MaxHeaders)
	if err != nil {
		return signed{}, err
	}
	if len(values) > patience {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience*v.config.Chains.Timeout)
		defer cancel()
	}
	// One reading serves all: the time spent on a slow repository is not the signer's fault.
	now := v.config.Now()
	var failed, ignored error
	for _, value := range values {
		s, err := v.verify(ctx, req, value, now)
		if err == nil {
			err = accept(s)
		}
		switch {
		case err == nil:
			return s, nil
		case errors.Is(err, ErrUnsigned):
			ignored = cmp.Or(ignored, err)
		default:
			failed = cmp.Or(failed, err)
		}
	}
	return signed{}, cmp.Or(failed, ignored, ErrUnsigned)
}

// verify may return a part of its result with an error.
func (v *Verifier) verify(ctx context.Context, req sipmsg.Request, value string, now time.Time) (s signed, err error) {
	if s.header, err = parseHeader(value, jws.Parser(v.config.Parser)); err != nil {
		return s, err
	}
	if s.chain, err = v.chains.Get(ctx, s.token.Header.X5U, now); errors.Is(err, ErrUntrusted) {
		return s, err
	} else if err != nil {
		return s, fmt.Errorf("%w: %w", ErrNoCertificate, err)
	}
	if err := s.token.Verify(s.chain[0].PublicKey); err != nil {
		return s, err
	}
	if err := jws.CheckAge(s.claims.iat, now, v.config.MaxAge, v.config.MaxAhead); err != nil {
		return s, err
	}
	if s.caller, err = v.match(s.claims, req); err != nil {
		return s, err
	}
	s.carrier, err = checkAuthority(s.chain, s.claims.orig, s.claims.iat, v.config.RequireTNAuthList)
	return s, err
}
