package sipguard

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Rule names the step of a [Guard] that decided. Its text is fit for a metric's label.
type Rule string

// The rules, in the order in which they are tried.
const (
	RuleEmergency       Rule = "emergency"        // passed
	RuleCallback        Rule = "psap-callback"    // passed
	RuleExempt          Rule = "exempt"           // passed
	RuleBadTicket       Rule = "bad-ticket"       // refused by Config.Tickets
	RuleKeepAlive       Rule = "keep-alive"       // passed: a trusted trunk's OPTIONS
	RuleNoCaller        Rule = "no-caller"        // an error: From is missing or broken
	RuleOutward         Rule = "outward"          // passed: a subscriber's own call, in Guard.Judge
	RuleDoNotOriginate  Rule = "do-not-originate" // rejected
	RuleAfterEmergency  Rule = "after-emergency"  // passed: the callee has just called an emergency number
	RuleBlockList       Rule = "block-list"       // rejected
	RuleTicket          Rule = "ticket"           // passed
	RuleAllowList       Rule = "allow-list"       // passed
	RuleAnalyticsFailed Rule = "analytics-failed" // given to Config.AnalyticsFallback
	RuleAnalyticsBlock  Rule = "analytics-block"  // rejected
	RuleAnalyticsAllow  Rule = "analytics-allow"  // passed
	RuleStranger        Rule = "stranger"         // given to Config.Strangers
	RuleAbandoned       Rule = "abandoned"        // an error: the context ended before the Guard knew
)

// A Decision is what a [Guard] did with one request, and why.
type Decision struct {
	// Request may be read until the observer returns.
	Request sipmsg.Request `json:"-"`

	// Caller says who called, and whether STIR, P-Asserted-Identity or From said so. It is zero
	// if the rule is RuleNoCaller or comes before it.
	Caller sipmsg.Caller

	// Attempt is all that the steps knew of the call. It is zero when Caller is.
	Attempt sipmsg.Attempt

	Rule Rule

	// Severity is what the ruling called for, in a dry run too. Score and Reasons are those of the
	// last step that scored the call, even if it left the decision to another.
	Severity Severity
	Score    int
	Reasons  []Reason

	// Verdict is what becomes of the request. In a dry run it passes, and Rule alone says what
	// would have happened.
	Verdict sipmsg.Verdict
	DryRun  bool

	// Err is what went wrong with the caller's header, a step, the analytics or the treatment.
	Err error `json:"-"`

	// Took is how long the Guard worked on the request, the treatment included.
	Took time.Duration
}

func (d *Decision) take(h *hearing) {
	r := &h.ruling
	if d.Caller = h.attempt.Caller; h.watched {
		d.Attempt, d.Attempt.Score = h.attempt, r.Score
	}
	d.Rule, d.Severity, d.Score, d.Reasons, d.Err = r.Rule, r.Severity, r.Score, r.Reasons, r.Err
}

// LogValue shows what the Guard's own log line does, with how long it took. It reads nothing of
// Request, so a decision that was queued can be logged later.
func (d Decision) LogValue() slog.Value {
	d.Request = nil
	return slog.GroupValue(append(d.appendAttrs(nil), slog.Duration("took", d.Took))...)
}

func (g *Guard) report(ctx context.Context, d *Decision) {
	if g.config.Observe != nil {
		g.config.Observe(ctx, *d)
	}
	level := slog.LevelInfo
	if d.Err != nil && !d.sendersDoing(ctx) {
		level = slog.LevelWarn
	}
	if logger := g.config.Logger; logger != nil && logger.Enabled(ctx, level) {
		logger.LogAttrs(ctx, level, "decision", d.appendAttrs(make([]slog.Attr, 0, 16))...)
	}
}

// sendersDoing reports whether Err is one that a stranger can cause at will, with a broken header
// or by hanging up. That should raise no warning.
func (d *Decision) sendersDoing(ctx context.Context) bool {
	if errors.Is(ctx.Err(), context.Canceled) {
		return true
	}
	return d.Rule != RuleAnalyticsFailed && (errors.Is(d.Err, sipmsg.ErrMalformed) || errors.Is(d.Err, sipmsg.ErrTooLarge))
}

func (d *Decision) appendAttrs(attrs []slog.Attr) []slog.Attr {
	add := func(key, value string) {
		const longest = 256 // the sender chose most of these, and should not fill the disk with them
		if value != "" {
			attrs = append(attrs, slog.String(key, value[:min(len(value), longest)]))
		}
	}
	add("rule", string(d.Rule))
	add("action", d.Verdict.Action.String())
	// A flow that answers the call never sends its 480, which stands in for it where there is no media.
	if d.Verdict.Action == sipmsg.Answer && (d.Verdict.Flow == nil || d.Verdict.Reply.Code != 480) {
		attrs = append(attrs, slog.Int("code", d.Verdict.Reply.Code))
	}
	add("reason", d.Verdict.Reason)
	if d.Score != 0 || len(d.Reasons) > 0 {
		names := make([]string, len(d.Reasons))
		for i, reason := range d.Reasons {
			names[i] = reason.String()
		}
		attrs = append(attrs, slog.Int("score", d.Score), slog.String("reasons", strings.Join(names, " ")))
	}
	if d.Request != nil {
		add("method", d.Request.Method())
	}
	if !d.Caller.Identity.IsZero() {
		add("caller", d.Caller.Identity.String())
		add("proof", d.Caller.Proof.String())
	}
	add("attestation", d.Attempt.Attestation)
	if d.Request == nil {
		add("callee", d.Attempt.Callee.String())
	} else {
		add("callee", d.Request.RequestURI())
		if source := d.Request.Origin().Addr; source.IsValid() {
			add("source", source.String())
		}
		if ids := d.Request.Values("Call-ID"); len(ids) > 0 {
			add("call_id", ids[0])
		}
	}
	add("reference", d.Verdict.Reference)
	if d.Caller.SignatureErr != nil {
		add("stir_error", d.Caller.SignatureErr.Error())
	}
	if d.Err != nil {
		add("error", d.Err.Error())
	}
	return attrs
}
