package redress

import (
	"context"
	"slices"
	"time"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
)

// RuleGranted is the rule by which a [Desk] passes a call.
const RuleGranted sipguard.Rule = "appeal-granted"

// Judge passes a caller whose appeal was granted for this callee or for all, if the call proves
// who they are at least as well as the appealed call did. It stops nobody.
func (d *Desk) Judge(_ context.Context, a *sipmsg.Attempt) (sipguard.Ruling, bool) {
	now := a.Time
	if now.IsZero() {
		now = d.config.Now()
	}
	d.mu.RLock()
	defer d.mu.RUnlock()
	if d.grants.admit(a.Caller.Identity, a, now) || d.grants.aliases > 0 && d.grants.admit(jwscard.Alias(a.Caller.Identity), a, now) {
		return sipguard.Ruling{Rule: RuleGranted}, true
	}
	return sipguard.Ruling{}, false
}

type grant struct {
	id             string
	callee         sipmsg.Identity // zero for all
	proof          sipmsg.Proof
	decided, until time.Time
}

// grants holds the granted appeals by their caller.
type grants struct {
	byCaller map[sipmsg.Identity][]grant
	callers  map[string]sipmsg.Identity // by the appeal's id

	// aliases counts the grants whose caller is an alias. While there are none, no call pays for a digest.
	aliases int
}

func newGrants() grants {
	return grants{byCaller: map[sipmsg.Identity][]grant{}, callers: map[string]sipmsg.Identity{}}
}

func (gs *grants) admit(caller sipmsg.Identity, a *sipmsg.Attempt, now time.Time) bool {
	held := gs.byCaller[caller]
	if len(held) == 0 {
		return false
	}
	alias := jwscard.Alias(a.Callee)
	return slices.ContainsFunc(held, func(g grant) bool {
		return a.Caller.Proof >= g.proof && now.Before(g.until) && (g.callee.IsZero() || g.callee == a.Callee || g.callee == alias)
	})
}

func (gs *grants) add(a Appeal) {
	g := grant{a.ID, a.Callee, a.Proof, a.Decided, a.Until}
	if a.AllCallees {
		g.callee = sipmsg.Identity{}
	}
	gs.byCaller[a.Caller], gs.callers[a.ID] = append(gs.byCaller[a.Caller], g), a.Caller
	if isAlias(a.Caller) {
		gs.aliases++
	}
}

// remove returns the grant that an appeal had, or the zero value.
func (gs *grants) remove(id string) grant {
	caller, ok := gs.callers[id]
	if !ok {
		return grant{}
	}
	held := gs.byCaller[caller]
	i := slices.IndexFunc(held, func(g grant) bool { return g.id == id })
	removed := held[i]
	if gs.byCaller[caller] = slices.Delete(held, i, i+1); len(held) == 1 {
		delete(gs.byCaller, caller)
	}
	if delete(gs.callers, id); isAlias(caller) {
		gs.aliases--
	}
	return removed
}

func (gs *grants) removeEnded(now time.Time) {
	for _, held := range gs.byCaller {
		for _, g := range slices.Clone(held) {
			if !now.Before(g.until) {
				gs.remove(g.id)
			}
		}
	}
}

func isAlias(id sipmsg.Identity) bool {
	return jwscard.Alias(id) == id
}
