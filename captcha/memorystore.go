package captcha

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/internal/storage/expiring"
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
	spent, remembered, suspects expiring.Table[Key]
}

// NewMemoryStore returns the store of a single node, which grows only as it is used. Each has an
// epoch of its own, so challenges that are open when the process ends are void, and their callers
// are challenged again.
func NewMemoryStore(config MemoryStoreConfig) (Store, error) {
	if err := cmp.Or(
		setting.Default(&config.MaxSpent, "captcha: MemoryStoreConfig.MaxSpent", defaultMaxEntries),
		setting.Default(&config.MaxRemembered, "captcha: MemoryStoreConfig.MaxRemembered", defaultMaxEntries),
		setting.Default(&config.MaxSuspects, "captcha: MemoryStoreConfig.MaxSuspects", defaultMaxEntries),
	); err != nil {
		return nil, err
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	return &memoryStore{
		now:        config.Now,
		epoch:      rand.Uint64(),
		spent:      expiring.Table[Key]{Limit: config.MaxSpent},
		remembered: expiring.Table[Key]{Limit: config.MaxRemembered},
		suspects:   expiring.Table[Key]{Limit: config.MaxSuspects},
	}, nil
}

// Lookup implements [Store].
func (s *memoryStore) Lookup(_ context.Context, pair, suspect Key) (Record, error) {
	now := s.now()
	s.mu.RLock()
	defer s.mu.RUnlock()
	passes, _ := s.remembered.Get(pair, now)
	record := Record{Remembered: passes > 0, Epoch: s.epoch}
	if failures, end := s.suspects.Get(suspect, now); failures > 0 {
		record.Failures, record.FailuresTTL = failures, end.Sub(now)
	}
	return record, nil
}

// Spend implements [Store].
func (s *memoryStore) Spend(_ context.Context, token Key, epoch uint64, ttl time.Duration) (first bool, err error) {
	now := s.now()
	s.mu.Lock()
	defer s.mu.Unlock()
	if spent, _ := s.spent.Get(token, now); spent > 0 || epoch != s.epoch {
		return false, nil
	}
	if s.spent.IsFull(now) {
		return false, fmt.Errorf("%w: MaxSpent is %d", ErrStoreFull, s.spent.Limit)
	}
	s.spent.Extend(token, now, ttl)
	return true, nil
}

// Remember implements [Store].
func (s *memoryStore) Remember(_ context.Context, pair Key, ttl time.Duration) error {
	now := s.now()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remembered.Extend(pair, now, ttl)
	return nil
}

// Fail implements [Store].
func (s *memoryStore) Fail(_ context.Context, suspect Key, ttl time.Duration) (failures int, err error) {
	now := s.now()
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.suspects.Extend(suspect, now, ttl), nil
}
