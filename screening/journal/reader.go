package journal

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

const defaultLimit = 100

// A Query picks rows. A field that is zero picks all.
type Query struct {
	_ [0]func() // not comparable, so that it can grow

	Caller, Callee sipmsg.Identity
	Reference      string
	Action         Action

	// Since and Until bound the time of a row's first call. Until itself is left out.
	Since, Until time.Time

	// Before is the ID of the last row of the previous page.
	Before int64

	// Limit is the most rows. The default is 100.
	Limit int
}

// Find returns the rows that match, newest first.
func (j *Journal) Find(ctx context.Context, q Query) ([]Row, error) {
	if oldest := j.config.Now().Add(-j.config.Retention); q.Since.Before(oldest) {
		q.Since = oldest
	}
	if q.Limit <= 0 {
		q.Limit = defaultLimit
	}
	if !isPlain(q.Reference) || !isPlain(string(q.Action)) {
		return nil, nil
	}
	q.Caller, q.Callee = keptParty(q.Caller), keptParty(q.Callee)
	rows, err := j.store.Find(ctx, q)
	if err != nil {
		return nil, fmt.Errorf("journal: %w", err)
	}
	return rows, nil
}

// Tallies returns the counts of the hours that began at or after since, oldest first.
func (j *Journal) Tallies(ctx context.Context, since time.Time) ([]Tally, error) {
	tallies, err := j.store.Tallies(ctx, since)
	if err != nil {
		return nil, fmt.Errorf("journal: %w", err)
	}
	return tallies, nil
}

// Erase deletes the rows of the calls to a subscriber, also those that this node has yet to write,
// and returns how many the store held.
func (j *Journal) Erase(ctx context.Context, callee sipmsg.Identity) (erased int, err error) {
	if callee = keptParty(callee); callee.IsZero() {
		return 0, errors.New("journal: no subscriber is named")
	}
	err = j.turn.Take(ctx, func(ctx context.Context) (err error) {
		j.mu.Lock()
		maps.DeleteFunc(j.open, func(like likeness, _ *openRow) bool { return like.callee == callee })
		j.unwritten = slices.DeleteFunc(j.unwritten, func(open *openRow) bool { return open.Callee == callee })
		j.mu.Unlock()
		erased, err = j.store.Erase(ctx, callee)
		return err
	})
	if err != nil {
		return 0, fmt.Errorf("journal: %w", err)
	}
	return erased, nil
}
