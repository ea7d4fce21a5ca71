package sipguard

import (
	"context"
	"errors"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

// A Guard is the [sipmsg.Filter] that chains the defences: exemptions, tickets, the block list, the
// allow list, your analytics, and last the treatment for strangers. The first that has an answer
// decides. It is safe for concurrent use.
type Guard struct {
	reject    sipmsg.Treatment
	config    Config
	emergency emergencyNumbers
	analyst   *analyst
}

// New returns a Guard that gives blocked callers the reject treatment, usually a jwscard.Blocker.
func New(reject sipmsg.Treatment, config Config) (*Guard, error) {
	if reject == nil {
		return nil, errors.New("sipguard: the treatment for blocked callers is nil")
	}
	if err := config.validate(); err != nil {
		return nil, err
	}
	emergency, err := newEmergencyNumbers(config.Emergency)
	if err != nil {
		return nil, err
	}
	return &Guard{reject: reject, config: config, emergency: emergency, analyst: newAnalyst(config)}, nil
}

// Filter decides on a request outside a dialog, and passes any other. The verdict's context holds
// the request's ticket, if it had one, for [vipr.FromContext].
func (g *Guard) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if !sipmsg.OutsideDialog(req) {
		return sipmsg.Passed("in dialog"), nil
	}
	d := Decision{Request: req, DryRun: g.config.DryRun}
	err := g.decide(ctx, &d)
	if err != nil {
		d.Verdict, d.Err = sipmsg.Answered(sipmsg.ErrorReply(err), "error"), errors.Join(d.Err, err)
	}
	if d.DryRun {
		d.Verdict, err = sipmsg.Verdict{Action: sipmsg.Pass, Reason: "dry run", Context: d.Verdict.Context}, nil
	}
	g.report(ctx, &d)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	return d.Verdict, nil
}

func (g *Guard) decide(ctx context.Context, d *Decision) (err error) {
	// Exemptions come before the caller is read, so that neither a broken From nor a slow
	// certificate server stands between anyone and the emergency services.
	if d.Rule = g.exemption(d.Request); d.Rule != "" {
		d.Verdict = sipmsg.Passed(string(d.Rule))
		return nil
	}
	var ticketed context.Context
	if g.mustShowTicket(d.Request) {
		if d.Verdict, err = g.config.Tickets.Filter(ctx, d.Request); err != nil || d.Verdict.Action != sipmsg.Pass {
			d.Rule = RuleBadTicket
			return err
		}
		ctx, ticketed = d.Verdict.Context, d.Verdict.Context
	}
	if d.Caller, err = g.config.Trust.Caller(ctx, d.Request); err != nil {
		d.Rule = RuleNoCaller
		return err
	}
	if treatment := g.choose(ctx, d); treatment == nil || d.DryRun {
		d.Verdict = sipmsg.Passed(string(d.Rule))
	} else if d.Verdict, err = treatment.Treat(ctx, d.Request, d.Caller); err != nil {
		return err
	}
	if d.Verdict.Context == nil {
		d.Verdict.Context = ticketed
	}
	return nil
}

func (g *Guard) mustShowTicket(req sipmsg.Request) bool {
	return g.config.Tickets != nil &&
		(len(req.Values(vipr.HeaderName)) > 0 || g.config.NeedsTicket != nil && g.config.NeedsTicket(req))
}

// choose sets the rule that applies to a known caller, and returns its treatment, or nil to pass.
func (g *Guard) choose(ctx context.Context, d *Decision) sipmsg.Treatment {
	listed := func(list *List, least sipmsg.Proof) bool {
		return d.Caller.Proof >= least && list.Contains(d.Caller.Identity)
	}
	if listed(g.config.Block, g.config.BlockProof) {
		d.Rule = RuleBlockList
		return g.reject
	}
	if _, ok := vipr.FromContext(ctx); ok {
		d.Rule = RuleTicket
		return nil
	}
	if listed(g.config.Allow, g.config.AllowProof) {
		d.Rule = RuleAllowList
		return nil
	}
	var advice Advice
	switch advice, d.Err = g.analyst.ask(ctx, d.Request, d.Caller); {
	case d.Err != nil:
		d.Rule = RuleAnalyticsFailed
		return g.config.AnalyticsFallback
	case advice == Block:
		d.Rule = RuleAnalyticsBlock
		return g.reject
	case advice == Allow:
		d.Rule = RuleAnalyticsAllow
		return nil
	}
	d.Rule = RuleStranger
	return g.config.Strangers
}
