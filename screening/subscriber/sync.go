package subscriber

import (
	"context"
	"fmt"
)

// syncBatch keeps each exchange with the store short, however many subscribers there are.
const syncBatch = 1000

// Sync reads what has changed in the store since it was last read: at first, everything.
func (b *Book) Sync(ctx context.Context) error {
	for more := true; more; {
		err := b.turn.Take(ctx, func(ctx context.Context) error {
			changes, err := b.store.Changes(ctx, b.revision, syncBatch)
			for _, change := range changes {
				b.apply(change.Subscriber, change.Settings)
				b.revision = change.Revision
			}
			more = len(changes) == syncBatch
			return err
		})
		if err != nil {
			return fmt.Errorf("subscriber: %w", err)
		}
	}
	return nil
}

// Run calls [Book.Sync] at each Config.Interval, until ctx ends.
func (b *Book) Run(ctx context.Context) {
	b.syncing.Repeat(ctx, b.config.Interval, b.config.Logger, "subscribers not read, deciding on what was last known", b.Sync)
}

// List returns up to limit subscribers who have chosen something, in the order of their last
// change, with the settings in force. For the next page give the last one's Revision, and at first 0.
func (b *Book) List(ctx context.Context, after int64, limit int) (page []Change, err error) {
	for len(page) < limit {
		changes, err := b.store.Changes(ctx, after, limit-len(page))
		if err != nil {
			return nil, fmt.Errorf("subscriber: %w", err)
		}
		if len(changes) == 0 {
			break
		}
		for _, change := range changes {
			if after = change.Revision; !change.Settings.isDefault() {
				page = append(page, Change{change.Revision, change.Subscriber, b.inForce(change.Settings)})
			}
		}
	}
	return page, nil
}

// Stats are a book's figures, for metrics.
type Stats struct {
	_ [0]func() // not comparable, so that it can grow

	Subscribers int   `json:"subscribers"` // who have chosen something
	Failures    int64 `json:"failures"`    // rounds of [Book.Run] in which the store failed
}

// Stats returns the present figures.
func (b *Book) Stats() Stats {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return Stats{Subscribers: len(b.profiles), Failures: b.syncing.Failures()}
}
