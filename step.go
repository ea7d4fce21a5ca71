package sipguard

import (
	"context"
	"fmt"
	"strconv"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Step is one more place in a [Guard]'s order of decisions: a subscriber's own choices, say, or
// an engine that scores. A step that is also a [sipmsg.Learner] is told what [Guard.Ended] is told.
type Step interface {
	// Judge returns true if its ruling decides the call. With false the next step is asked, and
	// only the ruling's Score, Reasons and Err count.
	//
	// It runs inline and concurrently, so it should answer from memory. It must not change a.
	Judge(ctx context.Context, a *sipmsg.Attempt) (Ruling, bool)
}

// StepFunc makes a [Step] of a function.
type StepFunc func(ctx context.Context, a *sipmsg.Attempt) (Ruling, bool)

// Judge calls f.
func (f StepFunc) Judge(ctx context.Context, a *sipmsg.Attempt) (Ruling, bool) {
	return f(ctx, a)
}

// A Ruling says what a call deserves, and why.
type Ruling struct {
	Rule     Rule
	Severity Severity

	// Treatment, if not nil, takes the place of the Guard's own for that severity.
	Treatment sipmsg.Treatment `json:"-"`

	// Score is how likely the call is unwanted, from 0 to 100, and Reasons are its parts.
	Score   int
	Reasons []Reason

	// Err is a failure that the Guard should report. It stops no call.
	Err error `json:"-"`
}

// A Reason is one named part of a score.
type Reason struct {
	Name   string `json:"name"`
	Points int    `json:"points"`
}

// String returns the name and the signed points, as in "reported+35".
func (r Reason) String() string {
	return fmt.Sprintf("%s%+d", r.Name, r.Points)
}

// A Severity is how harshly a call is treated. A greater one is harsher.
type Severity uint8

// The severities, mildest first.
const (
	SeverityPass      Severity = iota
	SeverityLabel              // it goes on, marked or diverted: Config.Label
	SeverityChallenge          // it goes on after a test: Config.Challenge
	SeverityBlock              // it is rejected
)

func severityNames() []string { return []string{"pass", "label", "challenge", "block"} }

// String returns "pass", "label", "challenge" or "block".
func (s Severity) String() string {
	if s > SeverityBlock {
		return "Severity(" + strconv.Itoa(int(s)) + ")"
	}
	return severityNames()[s]
}

// MarshalText returns the text of [Severity.String].
func (s Severity) MarshalText() ([]byte, error) {
	return []byte(s.String()), nil
}

// UnmarshalText reads a severity's name.
func (s *Severity) UnmarshalText(text []byte) error {
	return setting.ByName(s, string(text), "sipguard: the severity", severityNames()...)
}

// A CallerSet is a set of callers that you keep yourself, in a database or a service. It is asked
// inline, so give it a cache or a short timeout. After an error the caller counts as absent, and
// the Guard reports the failure.
type CallerSet interface {
	Contains(ctx context.Context, id sipmsg.Identity) (bool, error)
}

// CallerSetFunc makes a [CallerSet] of a function.
type CallerSetFunc func(ctx context.Context, id sipmsg.Identity) (bool, error)

// Contains calls f.
func (f CallerSetFunc) Contains(ctx context.Context, id sipmsg.Identity) (bool, error) {
	return f(ctx, id)
}
