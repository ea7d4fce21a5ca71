package relay

import (
	"context"
	"slices"

	"github.com/sipguard/sipguard/sipmsg"
)

// global returns the number that the dial plan reads in id, or else id. A permission is stored under
// the spelling that it was added with, so that it is found whatever plan a later relay has. The plan
// counts where parties are compared.
func global(trust sipmsg.Trust, id sipmsg.Identity) sipmsg.Identity {
	if trust.Plan == nil || id.IsZero() {
		return id
	}
	return trust.Identity(id.URI())
}

// spellings returns ids, followed by those of their numbers that are spelt otherwise.
func spellings(trust sipmsg.Trust, ids ...sipmsg.Identity) []sipmsg.Identity {
	if trust.Plan == nil {
		return ids
	}
	all := slices.Clone(ids)
	for _, id := range ids {
		all = appendNew(all, global(trust, id))
	}
	return all
}

// among reports whether id is one of the parties whose [spellings] are given.
func among(trust sipmsg.Trust, spelt []sipmsg.Identity, id sipmsg.Identity) bool {
	return slices.Contains(spelt, id) || slices.Contains(spelt, global(trust, id))
}

// checkSpelling keeps an owner from getting past a denial, or reaching someone twice, by writing
// their number another way.
func (r *Relay) checkSpelling(ctx context.Context, fresh Permission) error {
	trust := r.config.Trust
	number := global(trust, fresh.Recipient)
	if trust.Plan == nil || !number.IsNumber() || fresh.Target.IsZero() {
		return nil
	}
	all, err := r.list(ctx, fresh.Target)
	if slices.ContainsFunc(all, func(p Permission) bool { return p.Key == fresh.Key }) {
		return nil
	}
	for _, p := range all {
		if p.Target == fresh.Target && p.Sender == fresh.Sender && !p.isSetAside() && global(trust, p.Recipient) == number {
			return refused("%.64q is known to this list as %.64q", fresh.URI, p.URI)
		}
	}
	return err
}
