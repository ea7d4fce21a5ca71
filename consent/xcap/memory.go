package xcap

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// NewMemoryStore returns a [Store] that lasts as long as the process.
func NewMemoryStore() Store {
	return &memoryStore{
		homes:   make(map[sipmsg.Identity]map[string]*stored),
		holders: make(map[sipmsg.Identity]*stored),
	}
}

type memoryStore struct {
	mu      sync.Mutex
	homes   map[sipmsg.Identity]map[string]*stored // by owner and name
	holders map[sipmsg.Identity]*stored            // by target
}

type stored struct {
	Record
	targets []sipmsg.Identity
}

func (s *memoryStore) Get(_ context.Context, owner sipmsg.Identity, name string) (Record, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if old := s.homes[owner][name]; old != nil {
		return old.Record, nil
	}
	return Record{Owner: owner, Name: name}, nil
}

func (s *memoryStore) Put(_ context.Context, r Record, previous string, targets []sipmsg.Identity) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.homes[r.Owner][r.Name]
	if old == nil && previous != "" || old != nil && old.Version != previous {
		return ErrConflict
	}
	if slices.ContainsFunc(targets, func(t sipmsg.Identity) bool { return s.holders[t] != nil && s.holders[t] != old }) {
		return ErrTaken
	}
	if old != nil {
		s.remove(old)
	}
	if s.homes[r.Owner] == nil {
		s.homes[r.Owner] = make(map[string]*stored)
	}
	next := &stored{r, slices.Clone(targets)}
	s.homes[r.Owner][r.Name] = next
	for _, target := range targets {
		s.holders[target] = next
	}
	return nil
}

func (s *memoryStore) Delete(_ context.Context, r Record) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.homes[r.Owner][r.Name]
	if old == nil || old.Version != r.Version {
		return ErrConflict
	}
	s.remove(old)
	return nil
}

func (s *memoryStore) remove(old *stored) {
	for _, target := range old.targets {
		delete(s.holders, target)
	}
	if delete(s.homes[old.Owner], old.Name); len(s.homes[old.Owner]) == 0 {
		delete(s.homes, old.Owner)
	}
}

func (s *memoryStore) Count(_ context.Context, owner sipmsg.Identity) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.homes[owner]), nil
}

func (s *memoryStore) Owner(_ context.Context, target sipmsg.Identity) (sipmsg.Identity, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if holder := s.holders[target]; holder != nil {
		return holder.Owner, nil
	}
	return sipmsg.Identity{}, nil
}

func (s *memoryStore) Due(_ context.Context, now time.Time, limit int) ([]Record, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var records []Record
	for _, home := range s.homes {
		for _, r := range home {
			if !r.Due.IsZero() && !r.Due.After(now) && len(records) < limit {
				records = append(records, r.Record)
			}
		}
	}
	return records, nil
}
