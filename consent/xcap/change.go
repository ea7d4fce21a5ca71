package xcap

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// stepTimeout bounds one call to the store or the relay.
	stepTimeout = 5 * time.Second

	// A change holds its record for a lease. It starts a step only with stepMargin of that left,
	// which allows for the clocks of two nodes to differ a little.
	lease      = 10 * time.Second
	stepMargin = stepTimeout + 3*time.Second
)

// A change brings a record and the relay from one state to the next. At every moment, each
// permission that the document has caused is listed in the record's body or in its journal.
type change struct {
	*Server
	record  Record
	targets []sipmsg.Identity // those that the record holds meanwhile
}

// apply makes body the document. It returns [ErrConflict] if another request came first.
func (c *change) apply(ctx context.Context, body string, p plan) error {
	c.targets = slices.Clone(p.before)
	for _, target := range p.after {
		if !slices.Contains(p.before, target) {
			c.targets = append(c.targets, target)
		}
	}
	if p.ask != nil {
		if err := c.add(ctx, p); err != nil {
			return err
		}
	}
	c.record.Body = body
	if len(p.removed) > 0 {
		if err := c.hold(ctx, p.removed); err != nil {
			return err
		}
	}
	return c.finish(ctx, p.removed, p.after)
}

func (c *change) add(ctx context.Context, p plan) error {
	var undo []pair
	if p.adds {
		undo = []pair{p.ask.pair}
	}
	if err := c.hold(ctx, undo); err != nil {
		return err
	}
	err := timed(ctx, func(ctx context.Context) error {
		_, err := c.relay.Add(ctx, relay.Addition{Owner: c.record.Owner, Target: p.ask.Target, Recipient: p.ask.uri})
		return err
	})
	switch {
	case err == nil:
		return nil
	case errors.Is(err, consent.ErrRefused):
		if err := c.finish(ctx, nil, p.before); err != nil {
			return err
		}
		return constraint("%v", err)
	}
	// The addition may yet take effect, so it is undone only when the lease has run out.
	return err
}

// hold saves the record with a new lease, and with the permissions to remove if that runs out.
func (c *change) hold(ctx context.Context, stale []pair) error {
	journal, err := json.Marshal(stale)
	if err != nil {
		return err
	}
	c.record.Due, c.record.Journal = c.config.Now().Add(lease), string(journal)
	return c.save(ctx, c.targets)
}

// finish removes the stale permissions, and lets go of the record and of all targets but these.
func (c *change) finish(ctx context.Context, stale []pair, targets []sipmsg.Identity) error {
	for i, p := range stale {
		if c.record.Due.Sub(c.config.Now()) < stepMargin {
			if err := c.hold(ctx, stale[i:]); err != nil {
				return err
			}
		}
		if err := timed(ctx, func(ctx context.Context) error {
			return c.relay.Remove(ctx, relay.Key{Target: p.Target, Recipient: p.Recipient})
		}); err != nil {
			return err
		}
	}
	if c.record.Body == "" {
		return timed(ctx, func(ctx context.Context) error { return c.config.Store.Delete(ctx, c.record) })
	}
	c.record.Due, c.record.Journal = time.Time{}, ""
	return c.save(ctx, targets)
}

func (c *change) save(ctx context.Context, targets []sipmsg.Identity) error {
	previous := c.record.Version
	c.record.Version = rand.Text()
	err := timed(ctx, func(ctx context.Context) error { return c.config.Store.Put(ctx, c.record, previous, targets) })
	if errors.Is(err, ErrTaken) {
		return nameTaken()
	}
	return err
}

func timed(ctx context.Context, call func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	return call(ctx)
}

// cleanUp ends a change that was interrupted.
func (s *Server) cleanUp(ctx context.Context, record Record) error {
	var stale []pair
	if err := json.Unmarshal([]byte(record.Journal), &stale); err != nil {
		return fmt.Errorf("xcap: the journal of %s: %w", record.Name, err)
	}
	t, err := s.stored(record)
	if err != nil {
		return err
	}
	r, err := s.roster(t)
	if err != nil {
		return err
	}
	c := change{s, record, slices.Clone(r.targets)}
	for _, p := range stale {
		if !slices.Contains(c.targets, p.Target) {
			c.targets = append(c.targets, p.Target)
		}
	}
	if err := c.hold(ctx, stale); err != nil {
		return err
	}
	return c.finish(ctx, stale, r.targets)
}

// Run cleans up after changes that a crash or a failing store interrupted, on this node or another,
// some ten seconds after they began. It logs failures and tries again, and returns nil when ctx ends.
func (s *Server) Run(ctx context.Context) error {
	const interval, batch = 2 * time.Second, 16
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		var records []Record
		err := timed(ctx, func(ctx context.Context) (err error) {
			records, err = s.config.Store.Due(ctx, s.config.Now(), batch)
			return err
		})
		for _, record := range records {
			if failed := s.cleanUp(ctx, record); !errors.Is(failed, ErrConflict) {
				err = errors.Join(err, failed)
			}
		}
		if err != nil && ctx.Err() == nil {
			s.config.Logger.ErrorContext(ctx, "xcap: cannot clean up after interrupted changes", "error", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
	}
}
