package fetch

import (
	"crypto/sha256"
	"crypto/x509"
	"slices"
	"sync"
	"time"

	"github.com/maypok86/otter/v2"
)

// maxSpellings is how many URLs of one certificate are remembered. Anyone can make up more by
// adding a query to a carrier's URL, and they must not push out the other carriers.
const maxSpellings = 8

// A memory is all that has been learnt under one set of roots.
type memory struct {
	roots *x509.CertPool

	// Failures have a cache of their own, so that a flood of bad URLs pushes out no good chain.
	verified, failed *otter.Cache[string, outcome]

	mu        sync.Mutex
	spellings *otter.Cache[[sha256.Size]byte, []string] // the keys in verified, by their leaf

	flights flights
}

func newMemory(roots *x509.CertPool, config ChainsConfig) *memory {
	return &memory{
		roots:     roots,
		verified:  newCache[string, outcome](config.MaxEntries),
		failed:    newCache[string, outcome](config.MaxEntries),
		spellings: newCache[[sha256.Size]byte, []string](config.MaxEntries),
		flights:   flights{limit: config.MaxFetches, hostLimit: config.MaxHostFetches},
	}
}

// newCache returns a cache that starts no goroutine, having this executor and no expiry of its own.
func newCache[K comparable, V any](size int) *otter.Cache[K, V] {
	return otter.Must(&otter.Options[K, V]{MaximumSize: size, Executor: func(task func()) { task() }})
}

func (m *memory) recall(key string, now time.Time) (outcome, bool) {
	if o, ok := m.verified.GetIfPresent(key); ok && o.holdsAt(now) {
		return o, true
	}
	o, ok := m.failed.GetIfPresent(key)
	return o, ok && o.holdsAt(now)
}

// keep remembers a chain. Past maxSpellings the newest URL gives way, so that the carrier's own stays.
func (m *memory) keep(key string, o outcome) {
	m.mu.Lock()
	defer m.mu.Unlock()
	leaf := sha256.Sum256(o.chain[0].RawTBSCertificate)
	if keys, _ := m.spellings.GetIfPresent(leaf); !slices.Contains(keys, key) {
		if last := maxSpellings - 1; len(keys) > last {
			m.verified.Invalidate(keys[last])
			keys = keys[:last]
		}
		m.spellings.Set(leaf, append(keys, key))
	}
	m.verified.Set(key, o)
}
