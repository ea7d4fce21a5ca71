package captcha

import (
	"hash/maphash"
	"net/netip"
	"sync/atomic"
	"time"
)

// A limiter bounds the rate of each source in half a megabyte, however many addresses a flood
// forges. Sources that hash to one slot share an allowance, and the seed keeps anyone from
// choosing whose.
type limiter struct {
	start    time.Time
	interval time.Duration // that one request uses up
	capacity time.Duration // that a burst uses up
	seed     maphash.Seed

	// Each slot holds the time, since start, at which its allowance is whole again.
	slots [1 << 16]atomic.Int64
}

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
	slot := &l.slots[maphash.Comparable(l.seed, sourceOf(addr))%uint64(len(l.slots))]
	elapsed := now.Sub(l.start)
	for {
		old := slot.Load()
		whole := elapsed + l.interval
		if old != 0 {
			whole = max(time.Duration(old), elapsed) + l.interval
		}
		if excess := whole - elapsed - l.capacity; excess > 0 {
			return excess
		}
		if slot.CompareAndSwap(old, int64(whole)) {
			return 0
		}
	}
}

// sourceOf returns the part of an address that its holder cannot vary at will.
func sourceOf(addr netip.Addr) [16]byte {
	source := addr.As16()
	if !addr.Unmap().Is4() {
		clear(source[8:])
	}
	return source
}
