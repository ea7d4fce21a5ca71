package mailbox

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// NewMemoryStore returns a [Store] that lasts as long as the process.
func NewMemoryStore() Store {
	return &memoryStore{queues: make(map[sipmsg.Identity][]*queued)}
}

type memoryStore struct {
	mu     sync.Mutex
	queues map[sipmsg.Identity][]*queued // none is empty
	total  int
}

type queued struct {
	Item
	claimed time.Time
}

func (s *memoryStore) find(user sipmsg.Identity, id string) *queued {
	for _, q := range s.queues[user] {
		if q.ID == id {
			return q
		}
	}
	return nil
}

func (s *memoryStore) remove(user sipmsg.Identity, gone func(*queued) bool) {
	before := len(s.queues[user])
	s.queues[user] = slices.DeleteFunc(s.queues[user], gone)
	s.total -= before - len(s.queues[user])
	if len(s.queues[user]) == 0 {
		delete(s.queues, user)
	}
}

func (s *memoryStore) Put(_ context.Context, item Item, maxPerUser, maxTotal int) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.find(item.User, item.ID) != nil {
		return nil
	}
	if len(s.queues[item.User]) >= maxPerUser || s.total >= maxTotal {
		return ErrFull
	}
	s.queues[item.User] = append(s.queues[item.User], &queued{Item: item})
	s.total++
	return nil
}

func (s *memoryStore) List(_ context.Context, user sipmsg.Identity) ([]Item, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var items []Item
	for _, q := range s.queues[user] {
		items = append(items, q.Item)
	}
	return items, nil
}

func (s *memoryStore) Claim(_ context.Context, user sipmsg.Identity, id string, now, until time.Time) (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	q := s.find(user, id)
	if q == nil || q.claimed.After(now) {
		return false, nil
	}
	q.claimed = until
	return true, nil
}

func (s *memoryStore) Release(_ context.Context, user sipmsg.Identity, id string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if q := s.find(user, id); q != nil {
		q.claimed = time.Time{}
	}
	return nil
}

func (s *memoryStore) Delete(_ context.Context, user sipmsg.Identity, id string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remove(user, func(q *queued) bool { return q.ID == id })
	return nil
}

func (s *memoryStore) Sweep(_ context.Context, now time.Time) ([]sipmsg.Identity, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for user := range s.queues {
		s.remove(user, func(q *queued) bool { return !q.Expires.After(now) })
	}
	return slices.Collect(maps.Keys(s.queues)), nil
}
