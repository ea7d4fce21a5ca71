package consent

import (
	"errors"
	"fmt"

	"github.com/sipguard/sipguard/sipmsg"
)

var (
	// ErrMalformed means that a document or a header breaks the rules of its format.
	ErrMalformed = sipmsg.ErrMalformed

	// ErrTooLarge means that the input is past a limit, which the error names.
	ErrTooLarge = sipmsg.ErrTooLarge

	// ErrRefused means that a relay declined to do what it was asked, as opposed to failing at it.
	ErrRefused = errors.New("consent: refused")
)

func malformed(what, format string, args ...any) error {
	return fmt.Errorf("consent: %w %s: %s", ErrMalformed, what, fmt.Sprintf(format, args...))
}

// within says what was being read or written when another package gave an error.
func within(what string, err error) error {
	return fmt.Errorf("consent: %s: %w", what, err)
}
