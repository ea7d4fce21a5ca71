package redress

import (
	"context"
	"fmt"
	"time"
)

const (
	syncBatch     = 500
	pruneInterval = time.Hour
)

// Sync reads what has changed in the store since it was last read: at first, everything.
func (d *Desk) Sync(ctx context.Context) error {
	for more := true; more; {
		err := d.turn.Take(ctx, func(ctx context.Context) error {
			appeals, err := d.store.Changes(ctx, d.revision, syncBatch)
			for _, appeal := range appeals {
				d.apply(appeal)
				d.revision = appeal.Revision
			}
			more = len(appeals) == syncBatch
			return err
		})
		if err != nil {
			return fmt.Errorf("redress: %w", err)
		}
	}
	return nil
}

// Run calls [Desk.Sync] at each Config.Interval, and deletes what is past Config.Retention, until ctx ends.
func (d *Desk) Run(ctx context.Context) {
	var pruned time.Time
	d.syncing.Repeat(ctx, d.config.Interval, d.config.Logger, "appeals not read, deciding on what was last known", func(ctx context.Context) error {
		now := d.now()
		if err := d.Sync(ctx); err != nil || now.Sub(pruned) < pruneInterval {
			return err
		}
		pruned = now
		d.mu.Lock()
		d.grants.removeEnded(now)
		d.mu.Unlock()
		return d.turn.Take(ctx, func(ctx context.Context) error { return d.store.Prune(ctx, now.Add(-d.config.Retention)) })
	})
}

// apply brings memory up to an appeal's state.
func (d *Desk) apply(a Appeal) {
	d.mu.Lock()
	delete(d.pending, a.ID)
	before := d.grants.remove(a.ID)
	inForce := a.State == Granted && d.now().Before(a.Until)
	if inForce {
		d.grants.add(a)
	} else if a.State == Pending {
		d.pending[a.ID] = a.Filed
	}
	d.mu.Unlock()

	// A decision clears the score once: not when the store echoes it, nor at each start.
	isOld := before.callee.IsZero() && before.decided.Equal(a.Decided) || a.Decided.Before(d.started)
	if inForce && a.AllCallees && !isOld && d.config.Forgive != nil {
		d.config.Forgive(a.Caller)
	}
}

// Stats are a desk's figures, for metrics.
type Stats struct {
	_ [0]func() // not comparable, so that it can grow

	Pending   int           `json:"pending"`    // appeals that wait for a decision
	OldestAge time.Duration `json:"oldest_age"` // how long the oldest has waited, or 0
	Failures  int64         `json:"failures"`   // forms, and rounds of [Desk.Run], in which the store failed
}

// Stats returns the figures as they were at the last [Desk.Sync], with this node's changes since.
func (d *Desk) Stats() Stats {
	now := d.now()
	d.mu.RLock()
	defer d.mu.RUnlock()
	stats := Stats{Pending: len(d.pending), Failures: d.syncing.Failures() + d.lost.Load()}
	for _, filed := range d.pending {
		stats.OldestAge = max(stats.OldestAge, now.Sub(filed))
	}
	return stats
}
