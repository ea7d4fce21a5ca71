package stir

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

// A Verifier checks Identity headers. It is safe for concurrent use.
type Verifier struct {
	config VerifierConfig
	chains *fetch.Chains
}

var _ sipmsg.SignatureVerifier = (*Verifier)(nil)

// NewVerifier returns a verifier that believes the certificates that lead to roots.
func NewVerifier(roots *x509.CertPool, config VerifierConfig) (*Verifier, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	config = config.withDefaults()
	chains, err := fetch.NewChains(roots, config.Chains)
	if err != nil {
		return nil, err
	}
	return &Verifier{config: config, chains: chains}, nil
}

// LoadVerifier is [NewVerifier] with the roots in a file, as [fetch.LoadRoots] reads it.
func LoadVerifier(path string, config VerifierConfig) (*Verifier, error) {
	roots, err := fetch.LoadRoots(path)
	if err != nil {
		return nil, err
	}
	return NewVerifier(roots, config)
}

// Reload replaces the roots with those in a file while calls go on. After an error the old ones
// stay. Remembered chains are kept unless the roots have changed.
func (v *Verifier) Reload(path string) error {
	roots, err := fetch.LoadRoots(path)
	if err != nil {
		return err
	}
	return v.chains.SetRoots(roots)
}

// Verify returns the first valid PASSporT of a request, whatever its attestation. Valid means
// that its certificate leads to the roots, its signature holds, it is fresh, orig is the From or
// a P-Asserted-Identity, dest has the To, any signed media keys are the SDP's, and the
// certificate has authority over orig. If valid div PASSporTs lead from dest to the Request-URI,
// To does not matter and only the last of them must be fresh.
//
// One valid header is enough (RFC 8224, Section 6.2.1). With none, the error is that of the first
// header that is understood, or else [ErrUnsigned].
func (v *Verifier) Verify(ctx context.Context, req sipmsg.Request) (Passport, error) {
	s, err := v.first(ctx, req, nil, func(*signed) error { return nil })
	if err != nil {
		return Passport{}, err
	}
	return s.verifiedPassport(), nil
}

// VerifyIdentity returns the caller whom a valid PASSporT vouches for. Its answer opens doors, so
// it asks more than [Verifier.Verify] does: the PASSporT is plain or has MinAttestation, and the
// Request-URI is a signed callee, or one to whom the call was forwarded under a signature.
//
// A signature does not cover the case and the port of a SIP URI. They are as the request has them.
func (v *Verifier) VerifyIdentity(ctx context.Context, req sipmsg.Request) (sipmsg.Identity, error) {
	s, err := v.first(ctx, req, nil, func(s *signed) error {
		if err := v.checkAttestation(s); err != nil {
			return err
		}
		return v.checkTarget(s, req)
	})
	if err != nil {
		return sipmsg.Identity{}, err
	}
	return s.caller, nil
}

// VerifySignature is what a [sipmsg.Trust] calls. It is [Verifier.VerifyIdentity], except that it
// also returns a signature whose attestation is too weak, if there is no better one.
//
// It declines for a trust whose STIR is some other value, so that a type that embeds a Verifier
// and has a VerifyIdentity of its own is never passed over.
func (v *Verifier) VerifySignature(ctx context.Context, req sipmsg.Request, trust sipmsg.Trust) (sipmsg.Signature, error) {
	if trust.STIR != nil && trust.STIR != sipmsg.IdentityVerifier(v) {
		return sipmsg.Signature{}, errors.ErrUnsupported
	}
	var best *signed
	_, err := v.first(ctx, req, trust.Plan, func(s *signed) error {
		if err := v.checkTarget(s, req); err != nil {
			return errors.Join(v.checkAttestation(s), err)
		}
		if best == nil || !best.claims.attest.atLeast(s.claims.attest) {
			best = s
		}
		return v.checkAttestation(s)
	})
	if best == nil {
		return sipmsg.Signature{}, asFinding(err)
	}
	return sipmsg.Signature{Caller: best.caller, Vouched: err == nil, Attestation: string(best.claims.attest), Carrier: best.carrier}, nil
}

func (v *Verifier) checkAttestation(s *signed) error {
	if !s.claims.attest.atLeast(v.config.MinAttestation) {
		return fmt.Errorf("%w: it is %s, and MinAttestation is %s", ErrAttestation, s.claims.attest, v.config.MinAttestation)
	}
	return nil
}

// checkTarget stops a replay that keeps the To header and changes where the request goes
// (RFC 8224, Section 12.1.1).
func (v *Verifier) checkTarget(s *signed, req sipmsg.Request) error {
	if s.reachesTarget || v.config.AllowRetargeted {
		return nil
	}
	return s.explain(fmt.Errorf("%w: dest is %.64q, but the Request-URI is %.64q and %w", ErrMismatch, s.claims.dest[0].text, req.RequestURI(), errRetargeted))
}
