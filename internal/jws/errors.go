package jws

import (
	"errors"
	"fmt"

	"github.com/sipguard/sipguard/sipmsg"
)

var (
	// ErrAlgorithm means that the algorithm is not ES256, or that the key is not a P-256 key.
	ErrAlgorithm = errors.New("jws: wrong algorithm")

	// ErrType means that the token was made for another purpose.
	ErrType = errors.New("jws: wrong type")

	// ErrSignature means that the key did not sign this token.
	ErrSignature = errors.New("jws: bad signature")

	// ErrExpired means that the token was issued too long ago.
	ErrExpired = errors.New("jws: expired")

	// ErrNotYetValid means that the token's time of issue lies too far ahead.
	ErrNotYetValid = errors.New("jws: not yet valid")
)

func malformed(what, format string, args ...any) error {
	return fmt.Errorf("jws: %w %s: %s", sipmsg.ErrMalformed, what, fmt.Sprintf(format, args...))
}

func tooLarge(what, limit string, value int) error {
	return fmt.Errorf("jws: %s %w: %s is %d", what, sipmsg.ErrTooLarge, limit, value)
}
