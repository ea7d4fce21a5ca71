package sipguard

import (
	"context"
	"errors"
	"log/slog"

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
	RuleNoCaller        Rule = "no-caller"        // an error: From is missing or broken
	RuleBlockList       Rule = "block-list"       // rejected
	RuleTicket          Rule = "ticket"           // passed
	RuleAllowList       Rule = "allow-list"       // passed
	RuleAnalyticsFailed Rule = "analytics-failed" // given to Config.AnalyticsFallback
	RuleAnalyticsBlock  Rule = "analytics-block"  // rejected
	RuleAnalyticsAllow  Rule = "analytics-allow"  // passed
	RuleStranger        Rule = "stranger"         // given to Config.Strangers
)

// A Decision is what a [Guard] did with one request, and why.
type Decision struct {
	// Request may be read until the observer returns.
	Request sipmsg.Request

	// Caller says who called, and whether STIR, P-Asserted-Identity or From said so. It is zero
	// if the rule comes before RuleBlockList.
	Caller sipmsg.Caller

	Rule Rule

	// Verdict is what becomes of the request. In a dry run it passes, and Rule alone says what
	// would have happened.
	Verdict sipmsg.Verdict
	DryRun  bool

	// Err is what went wrong with the caller's header, the analytics or the treatment.
	Err error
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
	if d.Verdict.Action == sipmsg.Answer {
		attrs = append(attrs, slog.Int("code", d.Verdict.Reply.Code))
	}
	add("reason", d.Verdict.Reason)
	add("method", d.Request.Method())
	if !d.Caller.Identity.IsZero() {
		add("caller", d.Caller.Identity.String())
		add("proof", d.Caller.Proof.String())
	}
	add("callee", d.Request.RequestURI())
	if source := d.Request.Origin().Addr; source.IsValid() {
		add("source", source.String())
	}
	if ids := d.Request.Values("Call-ID"); len(ids) > 0 {
		add("call_id", ids[0])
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
