package relay

import (
	"context"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// A running relay meets each due time within seconds. One that is later than this has been
	// down, or its clock has jumped, and it cannot tell which.
	suspectDelay = time.Hour

	// maxRestored bounds the writes that one request pays for.
	maxRestored = 16
)

// lapse ends a permission that is no longer listed. A grant that seems to have ended long ago is
// only set aside: it lets nothing pass while the clock says so, and holds again if the clock is put
// right within Config.AnswerWithin.
func (r *Relay) lapse(p *Permission, now time.Time) write {
	switch {
	case p.State == consent.Granted && now.Sub(p.Due()) > suspectDelay:
		p.Removed, p.AskAt = true, now.Add(r.config.AnswerWithin)
		return save
	case p.isSetAside() && !reached(p.AskAt, now):
		return leave
	}
	return unlist(p)
}

// restore takes back a grant that was set aside by a wrong clock, and reports whether p is one.
func (r *Relay) restore(p *Permission) bool {
	if !p.isSetAside() || !p.listed(r.now()) {
		return false
	}
	p.Removed, p.AskAt = false, p.Expires.Add(-r.config.AnswerWithin)
	return true
}

// list is [Store.List]. Grants that were set aside hold whether or not they are restored, but only
// then is their renewal asked for in time, so a failure here is left to the next request.
func (r *Relay) list(ctx context.Context, target sipmsg.Identity) ([]Permission, error) {
	all, err := r.store.List(ctx, target)
	for i, restored := 0, 0; i < len(all) && restored < maxRestored; i++ {
		if r.restore(&all[i]) {
			restored++
			_, _, _ = r.update(ctx, all[i].ID(), func(p *Permission) (write, error) {
				if p.Version != all[i].Version {
					return leave, nil
				}
				return save, nil
			})
			r.nudge()
		}
	}
	return all, storeFailed(err)
}
