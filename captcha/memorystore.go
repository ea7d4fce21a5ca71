package captcha

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"
)

const defaultMaxEntries = 100_000

// MemoryStoreConfig sets the size of a store in memory. An entry takes about 100 bytes.
type MemoryStoreConfig struct {
	// MaxSpent is how many used challenges and cookies it holds until they expire. Beyond that
	// it refuses answers with [ErrStoreFull]. The default is 100,000.
	MaxSpent int

	// MaxRemembered is how many pairs of caller and callee it holds, and MaxSuspects how many
	// counts of failures. Beyond either, the entry nearest its end goes. The defaults are 100,000.
	MaxRemembered int
	MaxSuspects   int

	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

type memoryStore struct {
	now   func() time.Time
	epoch uint64

	mu sync.RWMutex
	// Apart, so that a flood of wrong answers cannot push out a caller who has passed.
	spent, remembered, suspects table
}

// NewMemoryStore returns the store of a single node, which grows only as it is used. Each has an
// epoch of its own, so challenges that are open when the process ends are void, and their callers
// are challenged again.
func NewMemoryStore(config MemoryStoreConfig) (Store, error) {
	if err := cmp.Or(
		notNegative("MemoryStoreConfig.MaxSpent", config.MaxSpent),
		notNegative("MemoryStoreConfig.MaxRemembered", config.MaxRemembered),
		notNegative("MemoryStoreConfig.MaxSuspects", config.MaxSuspects),
	); err != nil {
		return nil, err
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	return &memoryStore{
		now:        config.Now,
		epoch:      rand.Uint64(),
		spent:      newTable(cmp.Or(config.MaxSpent, defaultMaxEntries)),
		remembered: newTable(cmp.Or(config.MaxRemembered, defaultMaxEntries)),
		suspects:   newTable(cmp.Or(config.MaxSuspects, defaultMaxEntries)),
	}, nil
}

// Lookup implements [Store].
func (s *memoryStore) Lookup(_ context.Context, pair, suspect Key) (Record, error) {
	now := s.now()
	s.mu.RLock()
	defer s.mu.RUnlock()
	record := Record{Remembered: s.remembered.get(pair, now) != nil, Epoch: s.epoch}
	if e := s.suspects.get(suspect, now); e != nil {
		record.Failures, record.FailuresTTL = e.count, e.end.Sub(now)
	}
	return record, nil
}

// Spend implements [Store].
func (s *memoryStore) Spend(_ context.Context, token Key, epoch uint64, ttl time.Duration) (first bool, err error) {
	now := s.now()
	s.mu.Lock()
	defer s.mu.Unlock()
	if epoch != s.epoch || s.spent.get(token, now) != nil {
		return false, nil
	}
	if s.spent.isFull(now) {
		return false, fmt.Errorf("%w: MaxSpent is %d", ErrStoreFull, s.spent.limit)
	}
	s.spent.add(token, now, ttl)
	return true, nil
}

// Remember implements [Store].
func (s *memoryStore) Remember(_ context.Context, pair Key, ttl time.Duration) error {
	now := s.now()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remembered.add(pair, now, ttl)
	return nil
}

// Fail implements [Store].
func (s *memoryStore) Fail(_ context.Context, suspect Key, ttl time.Duration) (failures int, err error) {
	now := s.now()
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.suspects.add(suspect, now, ttl), nil
}
