package relay

import (
	"container/heap"
	"context"
	"maps"
	"sync"
	"time"

	"github.com/sipguard/sipguard/internal/storage/expiring"
	"github.com/sipguard/sipguard/sipmsg"
)

type memoryStore struct {
	mu         sync.RWMutex
	byID       map[ID]*entry
	groups     map[group]map[*entry]struct{}
	unanswered map[sipmsg.Identity]int
	schedule   schedule
	counters   expiring.Table[string]
	namespaces *namespaces
}

type entry struct {
	Permission
	slot int // in the schedule, or -1
}

// A group is the permissions for one target, or those of one recipient for any target.
type group struct {
	target, recipient sipmsg.Identity
}

func groupOf(k Key) group {
	if k.Target.IsZero() {
		return group{recipient: k.Recipient}
	}
	return group{target: k.Target}
}

// namespaces are the stores that one call of NewMemoryStore has led to.
type namespaces struct {
	mu     sync.Mutex
	byName map[string]*memoryStore
}

// NewMemoryStore returns a store that forgets everything, denials included, when its process ends.
// It suits tests, and a server that keeps registrations in memory too.
// It implements [NamespacedStore].
func NewMemoryStore() Store {
	return (&namespaces{byName: map[string]*memoryStore{}}).named("")
}

func (n *namespaces) named(name string) *memoryStore {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.byName[name] == nil {
		n.byName[name] = &memoryStore{
			byID: map[ID]*entry{}, groups: map[group]map[*entry]struct{}{}, unanswered: map[sipmsg.Identity]int{}, namespaces: n,
		}
	}
	return n.byName[name]
}

// Namespace implements [NamespacedStore].
func (s *memoryStore) Namespace(name string) Store { return s.namespaces.named(name) }

// Get implements [Store].
func (s *memoryStore) Get(_ context.Context, ids ...ID) ([]Permission, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	var found []Permission
	for _, id := range ids {
		if e := s.byID[id]; e != nil {
			found = append(found, e.Permission)
		}
	}
	return found, nil
}

// List implements [Store].
func (s *memoryStore) List(_ context.Context, target sipmsg.Identity) ([]Permission, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	members := s.groups[group{target: target}]
	found := make([]Permission, 0, len(members))
	general := map[*entry]struct{}{}
	for e := range members {
		found = append(found, e.Permission)
		maps.Copy(general, s.groups[group{recipient: e.Recipient}])
	}
	for e := range general {
		found = append(found, e.Permission)
	}
	return found, nil
}

// Due implements [Store].
func (s *memoryStore) Due(_ context.Context, now time.Time, limit int) ([]Permission, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var due []Permission
	for len(due) < limit && len(s.schedule) > 0 && reached(s.schedule[0].Due(), now) {
		due = append(due, heap.Pop(&s.schedule).(*entry).Permission)
	}
	for _, p := range due {
		heap.Push(&s.schedule, s.byID[p.ID()])
	}
	return due, nil
}

// Unanswered implements [Store].
func (s *memoryStore) Unanswered(_ context.Context, owner sipmsg.Identity) (int, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.unanswered[owner], nil
}

// Put implements [Store].
func (s *memoryStore) Put(_ context.Context, p Permission, previous int64) error {
	id := p.ID()
	s.mu.Lock()
	defer s.mu.Unlock()
	switch old := s.byID[id]; {
	case old != nil && old.Version == previous:
		s.unlink(id, old)
	case old != nil || previous != 0:
		return ErrConflict
	}
	s.link(id, &entry{Permission: p, slot: -1})
	return nil
}

// Delete implements [Store].
func (s *memoryStore) Delete(_ context.Context, id ID, version int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	e := s.byID[id]
	if e == nil || e.Version != version {
		return ErrConflict
	}
	s.unlink(id, e)
	return nil
}

// Count implements [Store].
func (s *memoryStore) Count(_ context.Context, name string, now time.Time, period time.Duration) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.counters.Count(name, now, period), nil
}

func (s *memoryStore) link(id ID, e *entry) {
	s.byID[id] = e
	g := groupOf(e.Key)
	if s.groups[g] == nil {
		s.groups[g] = map[*entry]struct{}{}
	}
	s.groups[g][e] = struct{}{}
	if e.Unanswered() {
		s.unanswered[e.Owner]++
	}
	if !e.Due().IsZero() {
		heap.Push(&s.schedule, e)
	}
}

func (s *memoryStore) unlink(id ID, e *entry) {
	delete(s.byID, id)
	g := groupOf(e.Key)
	if delete(s.groups[g], e); len(s.groups[g]) == 0 {
		delete(s.groups, g)
	}
	if e.Unanswered() {
		if s.unanswered[e.Owner]--; s.unanswered[e.Owner] == 0 {
			delete(s.unanswered, e.Owner)
		}
	}
	if e.slot >= 0 {
		heap.Remove(&s.schedule, e.slot)
	}
}

// A schedule is a heap of the entries that have a due time.
type schedule []*entry

func (s schedule) Len() int           { return len(s) }
func (s schedule) Less(i, j int) bool { return s[i].Due().Before(s[j].Due()) }

func (s schedule) Swap(i, j int) {
	s[i], s[j] = s[j], s[i]
	s[i].slot, s[j].slot = i, j
}

func (s *schedule) Push(x any) {
	e := x.(*entry)
	e.slot = len(*s)
	*s = append(*s, e)
}

func (s *schedule) Pop() any {
	last := len(*s) - 1
	e := (*s)[last]
	(*s)[last], *s, e.slot = nil, (*s)[:last], -1
	return e
}
