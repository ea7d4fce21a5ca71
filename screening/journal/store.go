package journal

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/sipguard/sipguard/screening/internal/rowid"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Store keeps one tenant's rows and tallies, and is safe for concurrent use. Package sqlstore has
// one that lasts, and package storetest checks yours.
type Store interface {
	// Write stores all of the rows and adds all of the tallies, or else nothing. A row whose ID is
	// known gets only its new Count and Last.
	Write(ctx context.Context, rows []Row, tallies []Tally) error

	// Find returns up to q.Limit rows, highest ID first.
	Find(ctx context.Context, q Query) ([]Row, error)

	// Tallies returns those from since on, by hour and then by the action's name.
	Tallies(ctx context.Context, since time.Time) ([]Tally, error)

	// Erase deletes a callee's rows, and returns their number.
	Erase(ctx context.Context, callee sipmsg.Identity) (int, error)

	// Trim deletes the rows and tallies from before oldest. It then evicts rows until at most
	// so many are left: those with the highest Crowding, and among equals the lowest ID.
	Trim(ctx context.Context, oldest time.Time, most int) (left, evicted int, err error)
}

// NewMemoryStore returns a store that lasts as long as the process. It has no index, so it suits
// tests and a Config.MaxRows of some thousands.
func NewMemoryStore() Store {
	return &memoryStore{rows: map[int64]Row{}}
}

type memoryStore struct {
	mu      sync.Mutex
	rows    map[int64]Row
	tallies []Tally // in order
}

func (m *memoryStore) Write(_ context.Context, rows []Row, tallies []Tally) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, row := range rows {
		if known, ok := m.rows[row.ID]; ok {
			known.Count, known.Last = row.Count, row.Last
			row = known
		}
		row.Reasons = slices.Clone(row.Reasons)
		m.rows[row.ID] = row
	}
	for _, tally := range tallies {
		i, found := slices.BinarySearchFunc(m.tallies, tally, func(a, b Tally) int {
			return cmp.Or(a.Hour.Compare(b.Hour), cmp.Compare(a.Action, b.Action))
		})
		if !found {
			m.tallies = slices.Insert(m.tallies, i, Tally{Hour: tally.Hour, Action: tally.Action})
		}
		m.tallies[i].Calls += tally.Calls
		m.tallies[i].Dropped += tally.Dropped
	}
	return nil
}

func (m *memoryStore) Find(_ context.Context, q Query) (rows []Row, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, row := range m.rows {
		if q.matches(&row) {
			row.Reasons = slices.Clone(row.Reasons)
			rows = append(rows, row)
		}
	}
	slices.SortFunc(rows, func(a, b Row) int { return cmp.Compare(b.ID, a.ID) })
	return rows[:min(len(rows), q.Limit)], nil
}

func (q *Query) matches(r *Row) bool {
	return cmp.Or(q.Caller, r.Caller) == r.Caller && cmp.Or(q.Callee, r.Callee) == r.Callee &&
		cmp.Or(q.Reference, r.Reference) == r.Reference && cmp.Or(q.Action, r.Action) == r.Action &&
		r.ID >= rowid.First(q.Since) && (q.Until.IsZero() || r.ID < rowid.First(q.Until)) && (q.Before == 0 || r.ID < q.Before)
}

func (m *memoryStore) Tallies(_ context.Context, since time.Time) ([]Tally, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.talliesFrom(since), nil
}

func (m *memoryStore) talliesFrom(since time.Time) []Tally {
	return slices.DeleteFunc(slices.Clone(m.tallies), func(t Tally) bool { return t.Hour.Before(since) })
}

func (m *memoryStore) Erase(_ context.Context, callee sipmsg.Identity) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	before := len(m.rows)
	maps.DeleteFunc(m.rows, func(_ int64, row Row) bool { return row.Callee == callee })
	return before - len(m.rows), nil
}

func (m *memoryStore) Trim(_ context.Context, oldest time.Time, most int) (left, evicted int, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.tallies = m.talliesFrom(oldest)
	maps.DeleteFunc(m.rows, func(id int64, _ Row) bool { return id < rowid.First(oldest) })
	if evicted = max(0, len(m.rows)-most); evicted > 0 {
		rows := slices.SortedFunc(maps.Values(m.rows), func(a, b Row) int {
			return cmp.Or(cmp.Compare(b.Crowding, a.Crowding), cmp.Compare(a.ID, b.ID))
		})
		for _, row := range rows[:evicted] {
			delete(m.rows, row.ID)
		}
	}
	return len(m.rows), evicted, nil
}
