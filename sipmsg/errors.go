package sipmsg

import (
	"errors"
	"fmt"
)

// Every parser in sipguard wraps one of these, whichever package it is in.
var (
	// ErrMalformed means that the input breaks the rules of its format.
	ErrMalformed = errors.New("malformed")

	// ErrTooLarge means that the input is past a limit, which the error names.
	ErrTooLarge = errors.New("too large")
)

// malformed reports a fault in what. Pass a stranger's text with %.64q, which keeps it short
// and on one line.
func malformed(what, format string, args ...any) error {
	return fmt.Errorf("sipmsg: %w %s: %s", ErrMalformed, what, fmt.Sprintf(format, args...))
}

func tooLarge(what, limit string, value int) error {
	return fmt.Errorf("sipmsg: %s %w: %s is %d", what, ErrTooLarge, limit, value)
}

// inHeader adds the place to an error about a header's value.
func inHeader(name string, err error) error {
	return fmt.Errorf("%w (in %s)", err, name)
}
