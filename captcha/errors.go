package captcha

import (
	"fmt"

	"github.com/sipguard/sipguard/sipmsg"
)

var (
	// ErrMalformed means that a document or a header breaks the rules of its format.
	ErrMalformed = sipmsg.ErrMalformed

	// ErrTooLarge means that the input is past a limit, which the error names.
	ErrTooLarge = sipmsg.ErrTooLarge
)

func malformed(what, format string, args ...any) error {
	return fmt.Errorf("captcha: %w %s: %s", ErrMalformed, what, fmt.Sprintf(format, args...))
}

// prefixed names this package in an error from a lower one.
func prefixed(err error) error {
	return fmt.Errorf("captcha: %w", err)
}
