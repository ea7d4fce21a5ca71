package sipguard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

// Judge rules on a call that is known only by plain values, as in a softswitch or a call log. It
// takes the steps that [Guard.Filter] takes, except those that need a message: Exempt, Tickets and
// Analytics. It applies no treatment and tells no observer. A zero Time means now.
//
// An outward call always passes. The Guard only notes whether it is to an emergency number.
func (g *Guard) Judge(ctx context.Context, a sipmsg.Attempt) Ruling {
	if a.Time.IsZero() {
		a.Time = g.config.Now()
	}
	switch {
	case g.emergency.CalledBy(a.Callee.URI().String()):
		if a.Outward {
			g.noteEmergency(&a)
		}
		return Ruling{Rule: RuleEmergency}
	case a.Outward:
		return Ruling{Rule: RuleOutward}
	}
	h := hearing{Guard: g, attempt: a}
	h.hear(ctx, nil)
	return h.ruling
}

// A hearing takes one call through the order of decisions.
type hearing struct {
	*Guard
	attempt sipmsg.Attempt
	ruling  Ruling

	// shared is the copy that steps see. It is made for the first of them, so that a Guard with
	// only lists allocates nothing.
	shared *sipmsg.Attempt
}

// hear sets the ruling. req is nil where there is no message.
func (h *hearing) hear(ctx context.Context, req sipmsg.Request) {
	c, a := &h.config, &h.attempt
	switch {
	case c.DoNotOriginate.Stops(a, sipmsg.Claimed):
		h.rule(RuleDoNotOriginate, SeverityBlock)
	case h.awaitsCallback(a):
		h.rule(RuleAfterEmergency, SeverityPass)
	case h.ask(ctx, c.Overrides):
	case c.Block.Stops(a, c.BlockProof), h.inBlockSet(ctx):
		h.rule(RuleBlockList, SeverityBlock)
	case hasTicket(ctx):
		h.rule(RuleTicket, SeverityPass)
	case a.Caller.Proof >= c.AllowProof && (c.Allow.Admits(a) || h.inSet(ctx, c.AllowSet, a.Caller.Identity)):
		h.rule(RuleAllowList, SeverityPass)
	case (h.ask(ctx, c.Steps) || req != nil && h.askAnalytics(ctx, req)) && h.stands():
	default:
		h.rule(RuleStranger, c.StrangerSeverity)
		h.ruling.Treatment = c.Strangers
	}
	if h.ruling.Treatment == nil {
		h.ruling.Treatment = h.treatments[h.ruling.Severity]
	}
}

func hasTicket(ctx context.Context) bool {
	_, ok := vipr.FromContext(ctx)
	return ok
}

func (h *hearing) rule(rule Rule, severity Severity) {
	h.ruling.Rule, h.ruling.Severity, h.ruling.Treatment = rule, severity, nil
}

func (h *hearing) fail(err error) {
	if h.ruling.Err == nil {
		h.ruling.Err = err
	} else if err != nil {
		h.ruling.Err = errors.Join(h.ruling.Err, err)
	}
}

// ask reports whether one of the steps decides.
func (h *hearing) ask(ctx context.Context, steps []Step) bool {
	for _, step := range steps {
		if h.shared == nil {
			h.shared = new(h.attempt)
		}
		r, decides := judgeSafely(ctx, step, h.shared)
		if h.fail(r.Err); r.Score != 0 || len(r.Reasons) > 0 {
			h.ruling.Score, h.ruling.Reasons = min(max(r.Score, 0), 100), r.Reasons
		}
		if decides {
			h.rule(cmp.Or(r.Rule, "step"), min(r.Severity, SeverityBlock))
			h.ruling.Treatment = r.Treatment
			return true
		}
	}
	return false
}

func judgeSafely(ctx context.Context, step Step, a *sipmsg.Attempt) (r Ruling, decides bool) {
	defer recoverInto(&r.Err, "a step")
	return step.Judge(ctx, a)
}

func recoverInto(err *error, where string) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("sipguard: panic in %s: %v", where, cause)
	}
}

func (h *hearing) inBlockSet(ctx context.Context) bool {
	if h.config.BlockSet == nil {
		return false
	}
	return presents(&h.attempt, h.config.BlockProof, func(id sipmsg.Identity) bool { return h.inSet(ctx, h.config.BlockSet, id) })
}

// presents reports whether a listed identity is among those that the call proves at least so well.
func presents(a *sipmsg.Attempt, least sipmsg.Proof, listed func(sipmsg.Identity) bool) bool {
	return a.Caller.Proof >= least && listed(a.Caller.Identity) ||
		slices.ContainsFunc(a.Others, func(c sipmsg.Caller) bool { return c.Proof >= least && listed(c.Identity) })
}

func (h *hearing) inSet(ctx context.Context, set CallerSet, id sipmsg.Identity) bool {
	if set == nil {
		return false
	}
	found, err := containsSafely(ctx, set, id)
	if err != nil {
		h.fail(fmt.Errorf("sipguard: a set of callers: %w", err))
	}
	return found && err == nil
}

func containsSafely(ctx context.Context, set CallerSet, id sipmsg.Identity) (found bool, err error) {
	defer recoverInto(&err, "Contains")
	return set.Contains(ctx, id)
}

func (h *hearing) askAnalytics(ctx context.Context, req sipmsg.Request) bool {
	switch advice, err := h.analyst.ask(ctx, req, h.attempt.Caller); {
	case err != nil:
		h.fail(err)
		h.rule(RuleAnalyticsFailed, SeverityPass)
		h.ruling.Treatment = h.config.AnalyticsFallback
	case advice == Block:
		h.rule(RuleAnalyticsBlock, SeverityBlock)
	case advice == Allow:
		h.rule(RuleAnalyticsAllow, SeverityPass)
	default:
		return false
	}
	return true
}

// stands softens a suspicion to what the callee permits and the Guard can do. It reports false if
// that leaves less than any stranger gets, since being suspected must not be a way in.
func (h *hearing) stands() bool {
	r := &h.ruling
	if r.Severity == SeverityPass {
		return true
	}
	if h.config.Ceiling != nil {
		if most := h.config.Ceiling(h.attempt.Callee); most < r.Severity {
			h.rule(r.Rule, most)
		}
	}
	if r.Severity == SeverityChallenge && r.Treatment == nil && h.config.Challenge == nil && h.config.Label != nil {
		r.Severity = SeverityLabel
	}
	return r.Severity > SeverityPass && r.Severity >= h.config.StrangerSeverity &&
		(r.Treatment != nil || h.treatments[r.Severity] != nil || h.config.Strangers == nil)
}
