package captcha

import (
	"context"
	"log/slog"

	"github.com/sipguard/sipguard/sipmsg"
)

// The reasons of verdicts. [Event] lists them for users.
const (
	reasonNotJudged   = "in dialog"
	reasonSolved      = "solved"
	reasonCookie      = "cookie"
	reasonRemembered  = "remembered"
	reasonChallenged  = "challenged"
	reasonWrongAnswer = "wrong answer"
	reasonStale       = "stale challenge"
	reasonSlowed      = "slowed down"
	reasonRejected    = "too many failures"
	reasonRateLimited = "rate limited"
	reasonStoreDown   = "store down"
	reasonStoreFull   = "store full"
)

// An Event is one decision about a stranger's request. Its identities may share the request's
// memory.
type Event struct {
	Caller sipmsg.Caller
	Callee sipmsg.Identity
	Action sipmsg.Action

	// Reason is that of the verdict. A request passes as "solved", "cookie" or "remembered". It
	// gets a challenge as "challenged", "wrong answer" or "stale challenge". It is refused as
	// "slowed down", "too many failures", "rate limited" or "store full". With "store down",
	// [Config.FailOpen] decides.
	Reason string

	// Err is a fault on our side, such as the store's, whether or not it changed the decision.
	Err error
}

// finish removes the answers from a request that passes (the draft's Section 11.1.2), and reports
// the decision.
func (g *Gate) finish(ctx context.Context, v *visit, verdict sipmsg.Verdict) sipmsg.Verdict {
	if verdict.Action == sipmsg.Pass {
		v.req.RemoveHeader(headerName)
	}
	if v.fault != nil {
		g.logFault(ctx, v.fault)
	}
	if g.config.Logger.Enabled(ctx, slog.LevelDebug) {
		g.config.Logger.DebugContext(ctx, "captcha decision", "action", verdict.Action.String(), "reason", verdict.Reason,
			"caller", v.caller.Identity.String(), "callee", v.callee.String())
	}
	if g.config.Observe != nil {
		g.config.Observe(ctx, Event{Caller: v.caller, Callee: v.callee, Action: verdict.Action, Reason: verdict.Reason, Err: v.fault})
	}
	if g.config.Learner != nil && (verdict.Reason == reasonSolved || verdict.Reason == reasonWrongAnswer) {
		if a, ok := sipmsg.AttemptFrom(ctx); ok {
			passed := verdict.Reason == reasonSolved
			g.config.Learner.Ended(*a, sipmsg.Ending{ChallengePassed: passed, ChallengeFailed: !passed})
		}
	}
	return verdict
}

// logFault is sparing, because a store that is down fails once for every call.
func (g *Gate) logFault(ctx context.Context, err error) {
	g.faults.Do(func() { g.config.Logger.ErrorContext(ctx, "captcha fault", "error", err) })
}
