package sipmsg

import (
	"context"
	"errors"
	"fmt"
)

var (
	// ErrValidationFailed, in a [Caller]'s SignatureErr, means that the call's signature was checked
	// and is bad: by your verifier, or by a trusted trunk that says TN-Validation-Failed. A
	// certificate that could not be fetched is no such finding, nor is a weak attestation.
	ErrValidationFailed = errors.New("sipmsg: the signature failed validation")

	// ErrAttestation means that the signature is valid, but its signer does not vouch for the caller.
	ErrAttestation = errors.New("stir: attestation too weak")
)

// An IdentityVerifier checks a request's Identity header (RFC 8224). Package stir has one.
type IdentityVerifier interface {
	// VerifyIdentity returns the caller that a valid signature vouches for.
	VerifyIdentity(ctx context.Context, req Request) (Identity, error)
}

// A SignatureVerifier is an [IdentityVerifier] that also tells what was signed. A [Trust] prefers it.
type SignatureVerifier interface {
	IdentityVerifier

	// VerifySignature returns the best valid signature that was made for this very call, reading
	// numbers by the trust's dial plan. Its error wraps [ErrValidationFailed] if the signature is
	// bad. After [errors.ErrUnsupported], the trust calls VerifyIdentity instead.
	VerifySignature(ctx context.Context, req Request, trust Trust) (Signature, error)
}

// A Signature is what a valid Identity header says of a call.
type Signature struct {
	_ [0]func() // not comparable, so that it can grow

	// Caller is who was named. Vouched says whether the signer answers for that.
	Caller  Identity `json:"caller"`
	Vouched bool     `json:"vouched"`

	// Attestation is SHAKEN's "A", "B" or "C". A plain PASSporT has none.
	Attestation string `json:"attestation,omitempty"`

	// Carrier is the service provider code in the signer's certificate, if it has one.
	Carrier string `json:"carrier,omitempty"`
}

// readSignature sets what the request's signature says of its caller, and returns who was named in
// it. It is settled if it was found good or bad: a trunk's word about it then adds nothing.
func (t Trust) readSignature(ctx context.Context, req Request, a *Attempt) (signed Identity, settled bool) {
	if t.STIR == nil || len(req.Values("Identity")) == 0 {
		return Identity{}, false
	}
	s, err := t.verify(ctx, req)
	noteFinding(ctx, s, err)
	switch {
	case err != nil:
		a.Caller.SignatureErr = err
		return Identity{}, errors.Is(err, ErrValidationFailed)
	case s.Vouched:
		a.Caller.Identity, a.Caller.Proof = s.Caller, Signed
	default:
		a.Caller.SignatureErr = fmt.Errorf("%w: it is %s", ErrAttestation, s.Attestation)
	}
	a.Attestation, a.Route = s.Attestation, s.Carrier
	return s.Caller, true
}

func (t Trust) verify(ctx context.Context, req Request) (Signature, error) {
	if verifier, ok := t.STIR.(SignatureVerifier); ok {
		if s, err := verifier.VerifySignature(ctx, req, t); !errors.Is(err, errors.ErrUnsupported) {
			return s, err
		}
	}
	id, err := t.STIR.VerifyIdentity(ctx, req)
	return Signature{Caller: id, Vouched: true}, err
}
