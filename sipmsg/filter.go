package sipmsg

import (
	"context"
	"errors"
	"strconv"
)

// A Filter passes a request on, perhaps edited, or answers it, or drops it.
//
// An error means that the filter could not decide. The request must then go no further: answer it
// with [ErrorReply]. sipguard's filters are safe for concurrent use, and pass untouched whatever
// [OutsideDialog] is false for.
type Filter interface {
	Filter(ctx context.Context, req Request) (Verdict, error)
}

// FilterFunc makes a [Filter] of a function.
type FilterFunc func(ctx context.Context, req Request) (Verdict, error)

// Filter calls f.
func (f FilterFunc) Filter(ctx context.Context, req Request) (Verdict, error) {
	return f(ctx, req)
}

// A Treatment is a [Filter] that is told who is calling. It is what a Guard does to a blocked
// caller or to a stranger: reject, challenge, announce.
type Treatment interface {
	Treat(ctx context.Context, req Request, caller Caller) (Verdict, error)
}

// TreatmentFunc makes a [Treatment] of a function.
type TreatmentFunc func(ctx context.Context, req Request, caller Caller) (Verdict, error)

// Treat calls f.
func (f TreatmentFunc) Treat(ctx context.Context, req Request, caller Caller) (Verdict, error) {
	return f(ctx, req, caller)
}

// An Action is what becomes of a request.
type Action uint8

// The zero Action is Drop, so that a verdict that was never given admits nobody.
const (
	Drop   Action = iota // send nothing
	Pass                 // hand the request on
	Answer               // send the verdict's Reply
)

// String returns "drop", "pass" or "answer".
func (a Action) String() string {
	switch a {
	case Drop:
		return "drop"
	case Pass:
		return "pass"
	case Answer:
		return "answer"
	}
	return "Action(" + strconv.Itoa(int(a)) + ")"
}

// A Verdict is a filter's decision. In JSON it has neither Flow nor Context, and means what it does
// to a stack with no media.
type Verdict struct {
	Action Action

	// Reply is the response to send when Action is Answer.
	Reply Reply

	// Flow, if not nil, would like to talk to the caller of an INVITE when Action is Answer.
	// A stack that has no media ignores it and sends Reply at once.
	Flow Flow `json:"-"`

	// Context, if not nil, carries to the handler what the filter learnt, such as a verified
	// ticket. It derives from the context that the filter was given.
	Context context.Context `json:"-"`

	// Reason says why in a few constant words, fit for a metric's label. It is never sent.
	Reason string

	// Reference is an id that the reply hands to the caller. Log it, to find the call when the
	// caller quotes it.
	Reference string
}

// Passed returns the verdict that hands a request on.
func Passed(reason string) Verdict {
	return Verdict{Action: Pass, Reason: reason}
}

// Answered returns the verdict that sends reply.
func Answered(reply Reply, reason string) Verdict {
	return Verdict{Action: Answer, Reply: reply, Reason: reason}
}

// Dropped returns the verdict that sends nothing.
func Dropped(reason string) Verdict {
	return Verdict{Action: Drop, Reason: reason}
}

// ErrorReply returns the response for a filter's error: 400 for [ErrMalformed], 413 for
// [ErrTooLarge] and 500 for any other. It tells the sender nothing of the error's text.
func ErrorReply(err error) Reply {
	switch {
	case errors.Is(err, ErrTooLarge):
		return Reply{Code: 413, Reason: "Request Entity Too Large"}
	case errors.Is(err, ErrMalformed):
		return Reply{Code: 400, Reason: "Bad Request"}
	}
	return Reply{Code: 500, Reason: "Server Internal Error"}
}
