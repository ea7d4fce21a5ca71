package stir

import (
	"errors"
	"fmt"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

var (
	// ErrUnsigned means that the request has no Identity header of a kind that is understood.
	ErrUnsigned = errors.New("stir: no usable Identity header")

	// ErrMalformed means that the header or its PASSporT breaks the rules of its format.
	ErrMalformed = sipmsg.ErrMalformed

	// ErrTooLarge means that the input is past a limit, which the error names.
	ErrTooLarge = sipmsg.ErrTooLarge

	// ErrAlgorithm means that the algorithm is not ES256, or that the key is not a P-256 key.
	ErrAlgorithm = jws.ErrAlgorithm

	// ErrType means that the token is no PASSporT, or has an extension that cannot name a caller.
	ErrType = jws.ErrType

	// ErrNoCertificate means that the x5u gave no certificates. The error also wraps the cause,
	// such as [fetch.ErrTimeout].
	ErrNoCertificate = errors.New("stir: no certificate")

	// ErrUntrusted means that the certificate does not lead to the roots, is out of date or
	// revoked, or has no authority over the caller's number or domain.
	ErrUntrusted = fetch.ErrUntrusted

	// ErrSignature means that the certificate's key did not sign this PASSporT.
	ErrSignature = jws.ErrSignature

	// ErrExpired means that the PASSporT, or the Date of a request to sign, is too old.
	ErrExpired = jws.ErrExpired

	// ErrNotYetValid means that the PASSporT, or the Date of a request to sign, lies too far ahead.
	ErrNotYetValid = jws.ErrNotYetValid

	// ErrMismatch means that the PASSporT was made for another caller, callee or media key.
	ErrMismatch = errors.New("stir: PASSporT is for another call")

	// ErrAttestation means that the signature is valid, but its signer does not vouch for the caller.
	ErrAttestation = sipmsg.ErrAttestation
)

// ErrorReply returns the response that RFC 8224, Section 6.2.2 gives to a [Verifier]'s error, for a
// server that demands a signature. It tells the sender nothing of the error's text.
func ErrorReply(err error) sipmsg.Reply {
	switch {
	case errors.Is(err, ErrUnsigned):
		return sipmsg.Reply{Code: 428, Reason: "Use Identity Header"}
	case errors.Is(err, ErrNoCertificate):
		return sipmsg.Reply{Code: 436, Reason: "Bad Identity Info"}
	case errors.Is(err, ErrUntrusted), errors.Is(err, ErrAlgorithm):
		return sipmsg.Reply{Code: 437, Reason: "Unsupported Credential"}
	case errors.Is(err, ErrExpired), errors.Is(err, ErrNotYetValid):
		return sipmsg.Reply{Code: 403, Reason: "Stale Date"}
	case errors.Is(err, ErrAttestation):
		return sipmsg.Reply{Code: 403, Reason: "Forbidden"}
	}
	return sipmsg.Reply{Code: 438, Reason: "Invalid Identity Header"}
}

// errRetargeted is why a valid PASSporT proves nothing of a request that goes somewhere else.
var errRetargeted = errors.New("AllowRetargeted is off")

// A badSignature is an error that also matches [sipmsg.ErrValidationFailed].
type badSignature struct{ error }

func (e badSignature) Unwrap() []error { return []error{e.error, sipmsg.ErrValidationFailed} }

// asFinding marks the errors that speak against a call, unlike a repository that is down or a
// trunk that addresses its requests to an extension.
func asFinding(err error) error {
	if errors.Is(err, ErrUnsigned) || errors.Is(err, ErrNoCertificate) || errors.Is(err, errRetargeted) {
		return err
	}
	return badSignature{err}
}

func malformed(what, format string, args ...any) error {
	return fmt.Errorf("stir: %w %s: %s", ErrMalformed, what, fmt.Sprintf(format, args...))
}
