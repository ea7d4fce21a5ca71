package subscriber

import (
	"context"
	"slices"
	"sort"
	"sync"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Store keeps one tenant's settings, and is safe for concurrent use. Package sqlstore has one
// that lasts, and package storetest checks yours.
type Store interface {
	// Put replaces a subscriber's settings, durably, under a revision above all earlier ones.
	// Zero settings are kept too, since other nodes must learn of them.
	Put(ctx context.Context, id sipmsg.Identity, settings Settings) error

	// Changes returns up to limit subscribers whose revision is above after, lowest first. No
	// revision may come to light after a higher one.
	Changes(ctx context.Context, after int64, limit int) ([]Change, error)
}

// A Change is a subscriber's latest settings.
type Change struct {
	Revision   int64           `json:"revision"`
	Subscriber sipmsg.Identity `json:"subscriber"`
	Settings   Settings        `json:"settings"`
}

// NewMemoryStore returns a store that lasts as long as the process.
func NewMemoryStore() Store {
	return &memoryStore{latest: map[sipmsg.Identity]int64{}}
}

type memoryStore struct {
	mu       sync.Mutex
	revision int64
	log      []Change // holds outdated changes too, until they are half of it
	latest   map[sipmsg.Identity]int64
}

func (m *memoryStore) Put(_ context.Context, id sipmsg.Identity, settings Settings) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.revision++
	m.latest[id] = m.revision
	if m.log = append(m.log, Change{m.revision, id, settings.clone()}); len(m.log) > 2*len(m.latest) {
		m.log = slices.DeleteFunc(m.log, m.outdated)
	}
	return nil
}

func (m *memoryStore) outdated(c Change) bool {
	return m.latest[c.Subscriber] != c.Revision
}

func (m *memoryStore) Changes(_ context.Context, after int64, limit int) (changes []Change, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, c := range m.log[sort.Search(len(m.log), func(i int) bool { return m.log[i].Revision > after }):] {
		if len(changes) == limit {
			break
		}
		if !m.outdated(c) {
			changes = append(changes, Change{c.Revision, c.Subscriber, c.Settings.clone()})
		}
	}
	return changes, nil
}

func (s Settings) clone() Settings {
	s.Allow, s.Block = slices.Clone(s.Allow), slices.Clone(s.Block)
	return s
}
