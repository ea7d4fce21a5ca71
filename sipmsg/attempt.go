package sipmsg

import (
	"context"
	"iter"
	"slices"
	"strings"
	"time"
)

// An Attempt is one call as screening sees it. A Guard works it out once for each request, and
// every step shares it. It is plain values, so a softswitch or a call log can give one too.
//
// Its texts may share a message's memory. Store [Attempt.Clone] of it.
type Attempt struct {
	// Caller is the best-proved identity.
	Caller Caller `json:"caller"`

	// Others are the further identities that the request shows, such as a From that differs from
	// what the trunk asserts, and the plainer spellings of an odd one. They count against a
	// caller, never for one.
	Others []Caller `json:"others,omitempty"`

	// Domain is the host in From, which a number's identity leaves out.
	Domain string `json:"domain,omitempty"`

	// Callee is the party that the Request-URI names. It is zero if that cannot be read.
	Callee Identity `json:"callee"`

	// Attestation is SHAKEN's "A", "B" or "C", from a signature or a trusted trunk, or else "".
	Attestation string `json:"attestation,omitempty"`

	// Route is the signer's carrier code, else the trunk's name or address.
	Route string `json:"route,omitempty"`

	// Outward marks a call that a subscriber placed: Caller is then the subscriber.
	Outward bool `json:"outward,omitempty"`

	Time time.Time `json:"time"`

	// Score is how likely the call is unwanted, from 0 to 100. A Guard sets it once its steps
	// have judged, for the treatment.
	Score int `json:"score,omitempty"`
}

// Presented yields every identity that the call shows, the best-proved one first.
func (a *Attempt) Presented() iter.Seq[Identity] {
	return func(yield func(Identity) bool) {
		more := yield(a.Caller.Identity)
		for i := 0; more && i < len(a.Others); i++ {
			more = yield(a.Others[i].Identity)
		}
	}
}

// IsWithheld reports whether the caller hides from the callee, even if the trunk says who it is.
func (a *Attempt) IsWithheld() bool {
	return a.Caller.Identity.IsWithheld() || slices.ContainsFunc(a.Others, func(c Caller) bool { return c.Identity.IsWithheld() })
}

// Clone returns an equal attempt that keeps no message alive.
func (a *Attempt) Clone() Attempt {
	clone := *a
	clone.Caller.Identity, clone.Callee = a.Caller.Identity.Clone(), a.Callee.Clone()
	clone.Domain, clone.Attestation, clone.Route = strings.Clone(a.Domain), strings.Clone(a.Attestation), strings.Clone(a.Route)
	clone.Others = slices.Clone(a.Others)
	for i, other := range clone.Others {
		clone.Others[i].Identity = other.Identity.Clone()
	}
	return clone
}

type attemptKey struct{}

// WithAttempt returns a context that holds the attempt, which nobody may change afterwards.
func WithAttempt(ctx context.Context, a *Attempt) context.Context {
	return context.WithValue(ctx, attemptKey{}, a)
}

// AttemptFrom returns the attempt in ctx. A Guard that has steps puts it in the context of each
// treatment, and in that of each verdict, for whoever will see how the call ends.
func AttemptFrom(ctx context.Context) (*Attempt, bool) {
	a, ok := ctx.Value(attemptKey{}).(*Attempt)
	return a, ok
}

// An Ending is how a call that was let through, or placed, came to its end.
type Ending struct {
	// Status is the INVITE's final status: 200 for a conversation, 487 if the caller gave up.
	// It is 0 where only Reported or a challenge's result is known.
	Status int `json:"status,omitempty"`

	// Duration is the length of the conversation.
	Duration time.Duration `json:"duration,omitempty"`

	// Reported means that the callee's side called it unwanted: by 607 (RFC 8197), or later.
	Reported bool `json:"reported,omitempty"`

	// ChallengePassed and ChallengeFailed give the result of a test, if the caller took one.
	ChallengePassed bool `json:"challenge_passed,omitempty"`
	ChallengeFailed bool `json:"challenge_failed,omitempty"`
}

// A Learner is told how calls end. Ended runs in the call path, concurrently, and must not wait.
type Learner interface {
	Ended(a Attempt, e Ending)
}
