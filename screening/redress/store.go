package redress

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

// A Store keeps one tenant's appeals, and is safe for concurrent use. A write is durable when it
// returns, and gives the appeal a Revision above all earlier ones. Package sqlstore has a store
// that lasts, and package storetest checks yours.
type Store interface {
	// Add stores an appeal, unless one has its ID.
	Add(ctx context.Context, appeal Appeal) (added bool, err error)

	// Update replaces the appeal that has this ID, or returns [ErrNotFound].
	Update(ctx context.Context, appeal Appeal) error

	// Get returns an appeal, or [ErrNotFound].
	Get(ctx context.Context, id string) (Appeal, error)

	// List returns up to q.Limit appeals, ordered by Filed and then ID as [Query] says. None follow
	// an After that is unknown.
	List(ctx context.Context, q Query) ([]Appeal, error)

	// Changes returns up to limit appeals whose Revision is above after, lowest first. No revision
	// may come to light after a higher one.
	Changes(ctx context.Context, after int64, limit int) ([]Appeal, error)

	// Prune deletes the appeals that were decided, and whose grant ended, before that time.
	Prune(ctx context.Context, before time.Time) error
}

// NewMemoryStore returns a store that lasts as long as the process.
func NewMemoryStore() Store {
	return &memoryStore{appeals: map[string]Appeal{}}
}

type memoryStore struct {
	mu       sync.Mutex
	revision int64
	appeals  map[string]Appeal
}

func (m *memoryStore) Add(_ context.Context, appeal Appeal) (bool, error) {
	return m.put(appeal, false), nil
}

func (m *memoryStore) Update(_ context.Context, appeal Appeal) error {
	if !m.put(appeal, true) {
		return ErrNotFound
	}
	return nil
}

func (m *memoryStore) put(appeal Appeal, mustExist bool) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, exists := m.appeals[appeal.ID]; exists != mustExist {
		return false
	}
	m.revision++
	appeal.Revision = m.revision
	m.appeals[appeal.ID] = appeal
	return true
}

func (m *memoryStore) Get(_ context.Context, id string) (Appeal, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if appeal, ok := m.appeals[id]; ok {
		return appeal, nil
	}
	return Appeal{}, ErrNotFound
}

func (m *memoryStore) List(ctx context.Context, q Query) ([]Appeal, error) {
	order := func(a, b Appeal) int {
		if q.State != Pending {
			a, b = b, a
		}
		return cmp.Or(a.Filed.Compare(b.Filed), cmp.Compare(a.ID, b.ID))
	}
	last, err := m.Get(ctx, q.After)
	return m.pick(q.Limit, order, func(a Appeal) bool {
		return cmp.Or(q.State, a.State) == a.State && (q.After == "" || err == nil && order(last, a) < 0)
	}), nil
}

func (m *memoryStore) Changes(_ context.Context, after int64, limit int) ([]Appeal, error) {
	order := func(a, b Appeal) int { return cmp.Compare(a.Revision, b.Revision) }
	return m.pick(limit, order, func(a Appeal) bool { return a.Revision > after }), nil
}

func (m *memoryStore) pick(limit int, order func(a, b Appeal) int, wanted func(Appeal) bool) (appeals []Appeal) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, appeal := range m.appeals {
		if wanted(appeal) {
			appeals = append(appeals, appeal)
		}
	}
	slices.SortFunc(appeals, order)
	return appeals[:min(len(appeals), limit)]
}

func (m *memoryStore) Prune(_ context.Context, before time.Time) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.appeals, func(_ string, a Appeal) bool {
		return a.State != Pending && a.Decided.Before(before) && a.Until.Before(before)
	})
	return nil
}
