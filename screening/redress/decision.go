package redress

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Decision is the operator's answer to an appeal.
type Decision struct {
	_ [0]func() // not comparable, so that it can grow

	// State is Granted or Refused.
	State State

	// For is how long a grant lasts. The default is Config.GrantFor.
	For time.Duration

	// AllCallees admits the caller to everyone, and has Config.Forgive clear their score.
	AllCallees bool

	// Caller and Callee name a party whom the reference does not: one who withheld their number,
	// one known only by an alias, or those of a reference that was given out before appeals were on.
	Caller, Callee sipmsg.Identity
}

// Decide answers an appeal, or changes the answer: refusing one that was granted ends the grant.
// When it returns the decision is durable, and in force on this node.
func (d *Desk) Decide(ctx context.Context, id string, decision Decision) (appeal Appeal, err error) {
	err = d.turn.Take(ctx, func(ctx context.Context) (err error) {
		if appeal, err = d.Get(ctx, id); err != nil {
			return err
		}
		if err := d.settle(&appeal, decision); err != nil {
			return fmt.Errorf("%w decision: %w", ErrInvalid, err)
		}
		if err := d.store.Update(ctx, appeal); err != nil {
			return fmt.Errorf("redress: %w", err)
		}
		d.apply(appeal)
		return nil
	})
	if err != nil {
		return Appeal{}, err
	}
	d.config.Logger.InfoContext(ctx, "appeal decided", "appeal", appeal, "all_callees", appeal.AllCallees)
	return appeal, nil
}

func (d *Desk) settle(a *Appeal, decision Decision) error {
	if decision.State != Granted && decision.State != Refused {
		return fmt.Errorf("%.64q is neither granted nor refused", decision.State)
	}
	a.State, a.Decided, a.Until, a.AllCallees = decision.State, d.now(), time.Time{}, false
	if decision.State == Refused {
		return nil
	}
	switch err := cmp.Or(name(&a.Caller, decision.Caller, a.Caller.IsWithheld()), name(&a.Callee, decision.Callee, a.Callee.IsZero())); {
	case err != nil:
		return err
	case decision.For < 0:
		return errors.New("the grant's length is negative")
	case a.Caller.IsWithheld():
		// Every caller who hides has the same identity, and a grant would admit them all.
		return errors.New("the reference names no caller, or one who withheld their number; give the number from which they will call")
	case a.Callee.IsZero() && !decision.AllCallees:
		return errors.New("the reference names no callee; give one, or grant for all callees")
	}
	a.Until, a.AllCallees = a.Decided.Add(cmp.Or(decision.For, d.config.GrantFor)).Truncate(time.Millisecond), decision.AllCallees
	return nil
}

// name fills in a party, and never replaces one whom the reference names.
func name(party *sipmsg.Identity, given sipmsg.Identity, unknown bool) error {
	switch {
	case given.IsZero():
	case unknown, *party == given, *party == jwscard.Alias(given):
		*party = given.Clone()
	default:
		return fmt.Errorf("the reference names %s, not %.64q", party, given)
	}
	return nil
}
