package sipguard

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/emergency"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

// A Guard is the [sipmsg.Filter] that chains the defences: exemptions, tickets, lists, steps, your
// analytics, and last the treatment for strangers. The first that has an answer decides. It is safe
// for concurrent use.
type Guard struct {
	config     Config
	treatments [SeverityBlock + 1]sipmsg.Treatment
	emergency  emergency.Numbers
	memory     emergencyMemory
	analyst    *analyst
	learners   []sipmsg.Learner

	// A Guard with only lists has no use for the callee, the route or the time, and saves reading them.
	hasSteps, watched, needsCallee bool
}

// New returns a Guard that gives blocked callers the reject treatment, usually a jwscard.Blocker.
func New(reject sipmsg.Treatment, config Config) (*Guard, error) {
	if setting.IsNil(reject) {
		return nil, errors.New("sipguard: the treatment for blocked callers is nil")
	}
	if err := config.validate(); err != nil {
		return nil, err
	}
	numbers, err := emergency.Read(config.Emergency)
	if err != nil {
		return nil, configError("Emergency", err.Error())
	}
	g := &Guard{config: config.withDefaults(), emergency: numbers, analyst: newAnalyst(config)}
	g.treatments = [...]sipmsg.Treatment{nil, config.Label, config.Challenge, reject}
	for _, step := range slices.Concat(config.Overrides, config.Steps) {
		g.hasSteps = true
		if learner, ok := step.(sipmsg.Learner); ok {
			g.learners = append(g.learners, learner)
		}
	}
	g.watched = config.Observe != nil || config.Logger != nil
	g.needsCallee = g.hasSteps || config.Observe != nil || config.Ceiling != nil || config.EmergencyLog != nil
	if config.EmergencyLog == nil {
		g.config.EmergencyLog = &g.memory
	}
	return g, nil
}

// Filter decides on a request outside a dialog, and passes any other. The verdict's context holds
// the request's ticket, if it had one, for [vipr.FromContext], and if the Guard has steps the
// attempt, for [sipmsg.AttemptFrom].
func (g *Guard) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if !sipmsg.OutsideDialog(req) {
		return sipmsg.Passed("in dialog"), nil
	}
	if g.config.Methods != nil && !slices.Contains(g.config.Methods, req.Method()) {
		return sipmsg.Passed("other method"), nil
	}
	var start time.Time
	if g.watched {
		start = g.config.Now()
	}
	d := Decision{Request: req, DryRun: g.config.DryRun}
	err := g.decide(ctx, &d, start)
	if err != nil {
		d.Verdict, d.Err = sipmsg.Answered(sipmsg.ErrorReply(err), "error"), errors.Join(d.Err, err)
	}
	if d.DryRun {
		d.Verdict, err = sipmsg.Verdict{Action: sipmsg.Pass, Reason: "dry run", Context: d.Verdict.Context}, nil
	}
	if g.watched {
		d.Took = g.config.Now().Sub(start)
		g.report(ctx, &d)
	}
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	return d.Verdict, nil
}

// Ended tells each step that learns how a call ended, so a Guard is itself a [sipmsg.Learner].
func (g *Guard) Ended(a sipmsg.Attempt, e sipmsg.Ending) {
	for _, learner := range g.learners {
		learner.Ended(a, e)
	}
}

func (g *Guard) decide(ctx context.Context, d *Decision, now time.Time) (err error) {
	// Exemptions come before the caller is read, so that neither a broken From nor a slow
	// certificate server stands between anyone and the emergency services.
	if d.Rule = g.exemption(d.Request); d.Rule != "" {
		if d.Rule == RuleEmergency && g.config.Trust.Includes(d.Request) {
			_, _ = g.Outward(ctx, d.Request) // with no readable caller there is nobody to call back
		}
		d.Verdict = sipmsg.Passed(string(d.Rule))
		return nil
	}
	var learnt context.Context // what the handler should get in place of ctx
	if g.mustShowTicket(d.Request) {
		if d.Verdict, err = g.config.Tickets.Filter(ctx, d.Request); err != nil || d.Verdict.Action != sipmsg.Pass {
			d.Rule = RuleBadTicket
			return err
		}
		ctx, learnt = d.Verdict.Context, d.Verdict.Context
	} else if g.config.Trust.Includes(d.Request) && isKeepAlive(d.Request) {
		d.Rule, d.Verdict = RuleKeepAlive, sipmsg.Passed(string(RuleKeepAlive))
		return nil
	}

	h := hearing{Guard: g}
	if h.attempt, err = g.config.Trust.Attempt(ctx, d.Request); err != nil {
		d.Rule = RuleNoCaller
		return err
	}
	if h.attempt.Time = now; g.needsCallee || g.memory.used.Load() {
		g.complete(&h.attempt, d.Request)
	}
	h.hear(ctx, d.Request)
	d.take(&h)
	if d.Severity < SeverityBlock && (d.Err != nil || d.Caller.SignatureErr != nil) && ctx.Err() != nil {
		// Whatever was cut short might have stopped the call.
		d.Rule = RuleAbandoned
		return fmt.Errorf("sipguard: no decision: %w", ctx.Err())
	}
	if g.hasSteps {
		if h.shared == nil {
			h.shared = new(h.attempt)
		}
		h.shared.Score = d.Score
		ctx = sipmsg.WithAttempt(ctx, h.shared)
		learnt = ctx
	}

	if h.ruling.Treatment == nil || d.DryRun {
		d.Verdict = sipmsg.Passed(string(d.Rule))
	} else if d.Verdict, err = h.ruling.Treatment.Treat(ctx, d.Request, d.Caller); err != nil {
		return err
	}
	if d.Verdict.Context == nil {
		d.Verdict.Context = learnt
	}
	return nil
}

// complete adds to an attempt what does not concern its caller.
func (g *Guard) complete(a *sipmsg.Attempt, req sipmsg.Request) {
	a.Callee, _ = g.config.Trust.Callee(req) // the next hop may read a URI that we cannot
	if source := req.Origin().Addr.Addr(); a.Route == "" && source.IsValid() {
		a.Route = source.Unmap().String()
	}
	if a.Time.IsZero() {
		a.Time = g.config.Now()
	}
}

func (g *Guard) mustShowTicket(req sipmsg.Request) bool {
	return g.config.Tickets != nil &&
		(len(req.Values(vipr.HeaderName)) > 0 || g.config.NeedsTicket != nil && g.config.NeedsTicket(req))
}
