package captcha

import (
	"hash/maphash"
	"net/netip"
	"sync"
	"time"
)

// A limiter bounds the rate of each source. It keeps only the sources whose allowance is not whole,
// so an idle one is small, and at most 65,536 of them, however many addresses a flood forges.
// Sources that hash to one slot share an allowance, and the seed keeps anyone from choosing whose.
type limiter struct {
	start    time.Time
	interval time.Duration // that one request uses up
	capacity time.Duration // that a burst uses up
	seed     maphash.Seed

	mu      sync.Mutex
	wholeAt map[uint16]time.Duration // since start, by slot
	sweepAt int                      // the size at which the slots that are whole go
	latest  time.Duration            // when all are whole
}

// fewSlots is how many slots are not worth sweeping.
const fewSlots = 64

func newLimiter(config Config) *limiter {
	const longest = float64(1 << 60) // keeps sums of durations from overflowing
	interval := min(float64(time.Second)/config.MaxRate, longest)
	return &limiter{
		start:    config.Now(),
		interval: time.Duration(interval),
		capacity: time.Duration(min(interval*float64(config.MaxBurst), longest)),
		seed:     maphash.MakeSeed(),
	}
}

// wait returns how long addr must wait. If that is zero, it has counted the request.
func (l *limiter) wait(addr netip.Addr, now time.Time) time.Duration {
	if l.interval == 0 {
		return 0
	}
	slot, elapsed := uint16(maphash.Comparable(l.seed, sourceOf(addr))), now.Sub(l.start)
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.wholeAt) >= l.sweepAt || len(l.wholeAt) > fewSlots && elapsed >= l.latest {
		l.sweep(elapsed)
	}
	whole := elapsed + l.interval
	if old, ok := l.wholeAt[slot]; ok {
		whole = max(old, elapsed) + l.interval
	}
	if excess := whole - elapsed - l.capacity; excess > 0 {
		return excess
	}
	l.wholeAt[slot], l.latest = whole, max(l.latest, whole)
	return 0
}

// sweep makes a new map, since one never gives its memory back.
func (l *limiter) sweep(elapsed time.Duration) {
	kept := map[uint16]time.Duration{}
	for slot, whole := range l.wholeAt {
		if whole > elapsed {
			kept[slot] = whole
		}
	}
	l.wholeAt, l.sweepAt = kept, 2*len(kept)+fewSlots
}

// sourceOf returns the part of an address that its holder cannot vary at will.
func sourceOf(addr netip.Addr) [16]byte {
	source := addr.As16()
	if !addr.Unmap().Is4() {
		clear(source[8:])
	}
	return source
}
