package voice

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/internal/page"
	"github.com/sipguard/sipguard/sipmsg"
)

// ErrBusy means that [Config.MaxCalls] calls are being tested already.
var ErrBusy = errors.New("voice: too many calls")

// A Tester is a [sipmsg.Filter] and a [sipmsg.Treatment] that tests callers inside a call, and the
// http.Handler for [Config.PageURL]. It is safe for concurrent use.
type Tester struct {
	config Config
	gate   *captcha.Gate
	gated  sipmsg.Treatment
	script *script
	lines  *semaphore.Weighted
	page   *page.Template
	sheets sync.Map // of *sheet, by the last segment of its URL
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
	t := &Tester{config: config, gate: gate, script: script, page: page.New(pageContent), lines: semaphore.NewWeighted(int64(config.MaxCalls))}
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
// Flow runs the test, and whose Reply, for when that cannot be done, is 480. See also
// [Config.Untestable].
func (t *Tester) Treat(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
	if req.Method() != "INVITE" && t.config.NonCalls != nil {
		return t.config.NonCalls.Treat(ctx, req, caller)
	}
	return t.gated.Treat(ctx, req, caller)
}

func (t *Tester) stranger(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
	if req.Method() != "INVITE" {
		return sipmsg.Answered(sipmsg.Reply{Code: 403, Reason: "Forbidden"}, "not a call"), nil
	}
	line := t.takeLine
	if t.config.Untestable != nil {
		if line = t.reserveLine(req); line == nil {
			return t.config.Untestable.Treat(ctx, req, caller)
		}
	}
	attempt, known := sipmsg.AttemptFrom(ctx)

	// Not 503, on which a trunk would try a route that has no test.
	verdict := sipmsg.Answered(sipmsg.Reply{Code: 480, Reason: "Temporarily Unavailable"}, "voice test")
	verdict.Flow = func(ctx context.Context, call sipmsg.Call) error {
		if known {
			ctx = sipmsg.WithAttempt(ctx, attempt)
		}
		event := t.run(ctx, call, caller, line, true)
		if errors.Is(event.Err, sipmsg.ErrTransferFailed) {
			return nil // the caller was told what to do
		}
		return event.Err
	}
	return verdict, nil
}

func (t *Tester) takeLine() bool { return t.lines.TryAcquire(1) }

// reserveLine holds a line for a caller who can be tested, and returns the function that takes it,
// or nil. So a burst of calls cannot all be promised the last one. A stack need not run a flow, and
// the line is given back if this one has not begun soon.
func (t *Tester) reserveLine(invite sipmsg.Request) func() bool {
	const heldFor = 2 * time.Second
	if t.config.CanAnswer != nil && !t.config.CanAnswer(invite) || !t.takeLine() {
		return nil
	}
	lapse := time.AfterFunc(heldFor, func() { t.lines.Release(1) })
	return func() bool { return lapse.Stop() || t.takeLine() }
}

// Test answers the call and asks for the digits, and tells the gate if the caller passed or failed.
// It sends no REFER and leaves the call up, for a B2BUA to bridge or end. A call that is cut short
// gives an error. If that follows a wrong try, the gate still counts a failure.
func (t *Tester) Test(ctx context.Context, call sipmsg.Call, caller sipmsg.Caller) (Result, error) {
	event := t.run(ctx, call, caller, t.takeLine, false)
	if event.Err != nil {
		return NoAnswer, event.Err
	}
	return event.Result, nil
}

func (t *Tester) run(ctx context.Context, call sipmsg.Call, caller sipmsg.Caller, takeLine func() bool, conclude bool) Event {
	e := &exam{Tester: t, call: call, Event: Event{Caller: caller}, record: t.newRecord(ctx, call.Request(), caller)}
	if takeLine() {
		e.leaveLine = sync.OnceFunc(func() { t.lines.Release(1) })
		defer e.leaveLine()
		testing, cancel := context.WithTimeout(ctx, t.config.MaxDuration)
		defer cancel()
		if e.Err = e.take(testing); e.Err == nil && conclude {
			e.Err = e.conclude(ctx, testing)
		}
	} else {
		e.Err = fmt.Errorf("%w: MaxCalls is %d", ErrBusy, t.config.MaxCalls)
	}
	e.record.log(ctx, e.Event, e.media != sipmsg.Media{})
	if t.config.Observe != nil {
		t.config.Observe(ctx, e.Event)
	}
	return e.Event
}
