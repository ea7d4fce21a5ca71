package jwscard

import (
	"errors"
	"fmt"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

// A card that cannot be fetched gives one of the errors of package [fetch] instead.
var (
	// ErrMalformed means that a token or a card breaks the rules of its format.
	ErrMalformed = sipmsg.ErrMalformed

	// ErrTooLarge means that the input is past a limit, which the error names.
	ErrTooLarge = sipmsg.ErrTooLarge

	// ErrAlgorithm means that the algorithm is not ES256, or that the key is not a P-256 key.
	ErrAlgorithm = jws.ErrAlgorithm

	// ErrType means that the token was signed as something other than a card.
	ErrType = jws.ErrType

	// ErrUntrusted means that the signer's certificate does not lead to the roots, or is not valid now.
	ErrUntrusted = fetch.ErrUntrusted

	// ErrSignature means that the certificate's key did not sign the token.
	ErrSignature = jws.ErrSignature

	// ErrExpired means that the card was issued too long ago, and so may be a replay.
	ErrExpired = jws.ErrExpired

	// ErrNotYetValid means that the card's time of issue lies too far ahead.
	ErrNotYetValid = jws.ErrNotYetValid

	// ErrNoContact means that a card or a 603 notice names no way to reach the blocker.
	ErrNoContact = blocked.ErrNoContact

	// ErrNoLink means that a 608 came with no link, as it may when the blocker distrusts the caller.
	ErrNoLink = errors.New("jwscard: the rejection has no link to a card")
)

func malformed(what, format string, args ...any) error {
	return fmt.Errorf("jwscard: %w %s: %s", ErrMalformed, what, fmt.Sprintf(format, args...))
}
