package journal

import (
	"context"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
)

// Observe records a decision. It suits the Guard's Config.Observe, and waits for no store.
func (j *Journal) Observe(ctx context.Context, d sipguard.Decision) {
	action := actionOf(&d)
	if action == "" || action == Pass && d.Request != nil && d.Request.Method() != "INVITE" {
		return
	}
	row := Row{
		Time: d.Attempt.Time, Caller: d.Caller.Identity, Callee: d.Attempt.Callee, Proof: d.Caller.Proof,
		Action: action, Rule: d.Rule, DryRun: d.DryRun, Score: d.Score, Reasons: d.Reasons, Reference: d.Verdict.Reference,
	}
	if d.Rule == sipguard.RuleBadTicket && d.Request != nil {
		// The Guard refused before it read the parties. One that cannot be read stays empty.
		caller, _ := sipmsg.Trust{}.Caller(ctx, d.Request)
		row.Caller = caller.Identity
		row.Callee, _ = sipmsg.Callee(d.Request)
	}
	j.add(&row)
}

// actionOf goes by what the treatment did, which may be milder or harsher than the ruling: a
// challenger passes a caller whom it remembers, and rejects one who failed. It returns "" for a
// request on which there was no decision.
func actionOf(d *sipguard.Decision) Action {
	switch v := &d.Verdict; {
	case d.Rule == sipguard.RuleBadTicket:
		return Block
	case d.Rule == sipguard.RuleNoCaller, d.Rule == sipguard.RuleAbandoned:
		return ""
	case d.DryRun:
		return Action(d.Severity.String())
	case v.Reason == string(Label), v.Reason == string(Divert):
		return Action(v.Reason)
	case v.Action == sipmsg.Pass && d.Severity == sipguard.SeverityLabel:
		return Label
	case v.Action == sipmsg.Pass:
		return Pass
	case d.Severity == sipguard.SeverityBlock, v.Action == sipmsg.Drop:
		return Block
	case v.Flow != nil, v.Reply.Code == 419, v.Reply.Code == 401, v.Reply.Code == 407, v.Reply.Code < 400:
		return Challenge
	}
	return Block
}
