package voice

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/semaphore"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/sipmsg"
)

// ErrBusy means that [Config.MaxCalls] calls are being tested already.
var ErrBusy = errors.New("voice: too many calls")

// A Tester is a [sipmsg.Filter] and a [sipmsg.Treatment] that tests callers by ear. It is safe for
// concurrent use.
type Tester struct {
	config Config
	gate   *captcha.Gate
	gated  sipmsg.Treatment
	script *script
	lines  *semaphore.Weighted
}

// New returns a tester. The gate holds its keys and its memory of callers.
func New(gate *captcha.Gate, config Config) (*Tester, error) {
	if gate == nil {
		return nil, errors.New("voice: the gate is nil")
	}
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	script, err := newScript(config.Speaker, config.Phrases)
	if err != nil {
		return nil, err
	}
	t := &Tester{config: config, gate: gate, script: script, lines: semaphore.NewWeighted(int64(config.MaxCalls))}
	t.gated = gate.Before(sipmsg.TreatmentFunc(t.stranger))
	return t, nil
}

// Filter treats every request outside a dialog as a stranger's.
func (t *Tester) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if !sipmsg.OutsideDialog(req) {
		return sipmsg.Passed("in dialog"), nil
	}
	caller, err := t.config.Trust.Caller(ctx, req)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	return t.Treat(ctx, req, caller)
}

// Treat passes a caller who brings a cookie or is remembered. Any other INVITE gets a verdict whose
// Flow runs the test, and whose Reply, for when that cannot be done, is 480.
func (t *Tester) Treat(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
	if req.Method() != "INVITE" && t.config.NonCalls != nil {
		return t.config.NonCalls.Treat(ctx, req, caller)
	}
	return t.gated.Treat(ctx, req, caller)
}

func (t *Tester) stranger(_ context.Context, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
	if req.Method() != "INVITE" {
		return sipmsg.Answered(sipmsg.Reply{Code: 403, Reason: "Forbidden"}, "not a call"), nil
	}
	// Not 503, on which a trunk would try a route that has no test.
	verdict := sipmsg.Answered(sipmsg.Reply{Code: 480, Reason: "Temporarily Unavailable"}, "voice test")
	verdict.Flow = func(ctx context.Context, call sipmsg.Call) error {
		event := t.run(ctx, call, caller, (*exam).conclude)
		if errors.Is(event.Err, sipmsg.ErrTransferFailed) {
			return nil // the caller was told what to do
		}
		return event.Err
	}
	return verdict, nil
}

// Test answers the call and asks for the digits, and tells the gate if the caller passed or failed.
// It sends no REFER and leaves the call up, for a B2BUA to bridge or end. A call that is cut short
// gives an error. If that follows a wrong try, the gate still counts a failure.
func (t *Tester) Test(ctx context.Context, call sipmsg.Call, caller sipmsg.Caller) (Result, error) {
	event := t.run(ctx, call, caller, nil)
	if event.Err != nil {
		return NoAnswer, event.Err
	}
	return event.Result, nil
}

func (t *Tester) run(ctx context.Context, call sipmsg.Call, caller sipmsg.Caller, then func(*exam, context.Context) error) Event {
	e := &exam{Tester: t, call: call, Event: Event{Caller: caller}}
	if t.lines.TryAcquire(1) {
		defer t.lines.Release(1)
		ctx, cancel := context.WithTimeout(ctx, t.config.MaxDuration)
		defer cancel()
		if e.Err = e.take(ctx); e.Err == nil && then != nil {
			e.Err = then(e, ctx)
		}
	} else {
		e.Err = fmt.Errorf("%w: MaxCalls is %d", ErrBusy, t.config.MaxCalls)
	}

	attrs := []any{"caller", caller.Identity.String(), "result", e.Result.String(), "transferred", e.Transferred}
	if e.Err != nil {
		attrs = append(attrs, "error", e.Err)
	}
	t.config.Logger.InfoContext(ctx, "voice test", attrs...)
	if t.config.Observe != nil {
		t.config.Observe(ctx, e.Event)
	}
	return e.Event
}
