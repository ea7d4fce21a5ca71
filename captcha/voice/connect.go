package voice

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/sipguard/sipguard/internal/adapter/prompt"
	"github.com/sipguard/sipguard/sipmsg"
)

// conclude sends the caller on (the draft's Figure 13) or away (Figure 14). testing has the test's
// own deadline, which does not apply to a joined call.
func (e *exam) conclude(ctx, testing context.Context) (err error) {
	farewell := e.script.goodbye
	if e.Result == Passed {
		var joinable bool
		if joinable, err = e.transfer(testing); joinable {
			e.leaveLine()
			testing, err = ctx, e.join(ctx)
		}
		farewell = e.outcome()
	}
	// Both fail if the caller has gone or is the bridge's, which changes nothing.
	_ = e.say(testing, farewell)
	_ = e.call.Hangup(testing)
	return err
}

// outcome returns what a caller who passed is told at the end.
func (e *exam) outcome() prompt.Prompt {
	switch {
	case e.Transferred, e.Status == 200:
		return prompt.Prompt{}
	case e.Status == 486, e.Status == 600:
		return e.script.busy
	case e.Status == 408, e.Status == 480, e.Status == 487:
		return e.script.noAnswer
	case e.remembered && (e.Status <= 399 || e.Status == 401 || e.Status == 407 || e.Status == 503):
		// The next call is the caller's own, whose network can follow a 3xx or give a password.
		return e.script.callAgain
	}
	return e.script.notConnected
}

// transfer tries REFER, and reports whether the bridge should try next.
func (e *exam) transfer(ctx context.Context) (joinable bool, err error) {
	req, bridged := e.call.Request(), e.config.Bridge != nil
	if err := e.say(ctx, e.script.passed); err != nil {
		return false, err
	}
	if bridged && e.config.JoinAnonymous && e.Caller.Identity.IsAnonymous() {
		return true, nil
	}
	// A caller that sends no Allow at all may still know REFER (RFC 3261, Section 20.5).
	if allowed := sipmsg.Items(req, "Allow"); len(allowed) > 0 && !slices.Contains(allowed, "REFER") {
		return bridged, fmt.Errorf("%w: Allow has no REFER", sipmsg.ErrTransferFailed)
	}
	uri, err := e.gate.Cookie(ctx, req, e.Caller)
	if err != nil {
		return bridged, err
	}
	if bridged {
		defer e.ring(ctx, "")() // a trunk that ignores REFER takes seconds over it
	}
	err = e.call.Refer(ctx, uri)
	if e.Transferred = err == nil; e.Transferred || !bridged || errors.Is(err, sipmsg.ErrCallEnded) {
		return false, err
	}
	// If the cookie has come back, the callee has had this call already.
	unused, fault := e.gate.Withdraw(context.WithoutCancel(ctx), req, e.Caller, uri)
	return unused || fault != nil, err
}

func (e *exam) join(ctx context.Context) (err error) {
	ringing, cancel := context.WithTimeout(ctx, e.config.MaxRinging)
	defer cancel()
	defer e.ring(ringing, e.script.ringing.Text)()

	e.restoreCallee(ctx)

	// The conversation may last for hours, so this keeps nothing of the exam.
	record, later := e.record, context.WithoutCancel(ctx)
	e.Status, err = e.config.Bridge.Join(ringing, e.call, func(ending sipmsg.Ending) {
		record.learn(ending)
		record.logger.InfoContext(later, "joined call ended", "duration", ending.Duration, "reported", ending.Reported)
	})
	switch {
	case errors.Is(err, sipmsg.ErrCallEnded):
		e.Status = 487
	case errors.Is(err, context.DeadlineExceeded):
		e.Status, err = 408, nil
	}
	if e.Status != 0 && e.Status != 200 {
		record.learn(sipmsg.Ending{Status: e.Status, Reported: e.Status == 607})
	}
	return err
}

// restoreCallee addresses a call that another node redirected here to whom it was for. The bridge
// can still try if that fails, since the user is the same.
func (e *exam) restoreCallee(ctx context.Context) {
	req := e.call.Request()
	if !strings.Contains(req.RequestURI(), ";captcha-return=") {
		return
	}
	back, _ := e.gate.Cookie(ctx, req, e.Caller)
	if uri, err := sipmsg.ParseURI(back); err == nil {
		_ = req.SetRequestURI(uri.WithoutParam("captcha-pass").String())
	}
}

// ring plays the ringing tone until stop is called.
func (e *exam) ring(ctx context.Context, text string) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var player sync.WaitGroup
	player.Go(func() {
		for tone := (prompt.Prompt{Audio: e.script.ringing.Audio, Text: text}); ; tone.Text = "" {
			// The wait also holds back a Call whose Play takes no time.
			cadence, cancel := context.WithTimeout(ctx, ringCadence)
			err := e.say(cadence, tone)
			<-cadence.Done()
			if cancel(); ctx.Err() != nil || err != nil && !errors.Is(err, context.DeadlineExceeded) {
				return
			}
		}
	})
	return func() {
		cancel()
		player.Wait()
	}
}
