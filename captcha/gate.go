package captcha

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Gate is the part of a [Challenger] that needs no puzzle: it limits the rate of each source,
// admits cookies and remembered callers, and holds back those who keep failing. Put it in front of
// another kind of test, as package voice does. It is safe for concurrent use.
type Gate struct {
	config  Config
	sources *limiter
	faults  rate.Sometimes
}

// NewGate returns a gate for a program that sends no challenge documents. One that does can use
// [Challenger.Gate].
func NewGate(config Config) (*Gate, error) {
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	return &Gate{config: config, sources: newLimiter(config), faults: rate.Sometimes{Interval: time.Second}}, nil
}

// Before returns a treatment that decides what the gate can, and leaves to test the callers who
// must still prove themselves. Tell the gate how that went with [Gate.Cookie], [Gate.Remember] or
// [Gate.Fail].
func (g *Gate) Before(test sipmsg.Treatment) sipmsg.Treatment {
	return sipmsg.TreatmentFunc(func(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
		v, err := g.newVisit(req, caller)
		if err != nil {
			return sipmsg.Verdict{}, err
		}
		back := g.wayBack(req)
		switch verdict, decided, err := g.admit(ctx, &v, false); {
		case err != nil:
			return sipmsg.Verdict{}, err
		case decided:
			return g.finish(ctx, &v, g.sendBack(back, verdict)), nil
		case back != "":
			return g.treatRedirected(ctx, test, req, caller, back)
		}
		return test.Treat(ctx, req, caller)
	})
}

// admit decides all that needs no test. A request that has an answer stands or falls by it, since
// otherwise every copy of a right one would pass as a remembered caller.
func (g *Gate) admit(ctx context.Context, v *visit, hasAnswer bool) (verdict sipmsg.Verdict, decided bool, err error) {
	if !g.config.Trust.Includes(v.req) {
		if wait := g.sources.wait(v.req.Origin().Addr.Addr(), g.config.Now()); wait > 0 {
			return unavailable(wait, reasonRateLimited), true, nil
		}
	}
	cookie, err := takeCookie(v.req)
	if err != nil {
		return sipmsg.Verdict{}, false, err
	}
	cookie, tested := g.unwrap(cookie)
	hasPass := false
	if err = g.lookup(ctx, v); err == nil {
		_, hasPass, err = g.spend(ctx, v, cookiePurpose, cookie)
	}
	switch {
	case err != nil:
		verdict, err = g.storeFailed(ctx, v, err)
		return verdict, true, err
	case hasPass:
		if tested {
			v.fault = g.remember(ctx, v)
		}
		return sipmsg.Passed(reasonCookie), true, nil
	case v.record.Remembered && !hasAnswer:
		return sipmsg.Passed(reasonRemembered), true, nil
	}
	return g.penalty(ctx, v)
}

// Remember lets the caller reach the request's callee with no test for [Config.RememberFor]. It
// does nothing for an anonymous caller, who stands for many.
func (g *Gate) Remember(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) error {
	v, err := g.newVisit(req, caller)
	if err != nil {
		return err
	}
	return g.remember(ctx, &v)
}

// Fail counts a failed test against the caller, as a wrong answer to a challenge counts.
func (g *Gate) Fail(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) error {
	v, err := g.newVisit(req, caller)
	if err != nil {
		return err
	}
	return g.fail(ctx, &v)
}
