package intake

import (
	"hash/maphash"
	"net/netip"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/emergency"
)

const limiterSets = 1 << 14

// A limiter bans the sources that send too fast. Its size is fixed: a new source takes the place of
// the one that has been within its rate for longest, so forged sources push out no ban that lasts.
type limiter struct {
	interval, ban time.Duration
	seed          maphash.Seed
	sets          [limiterSets][ways]bucket
}

type bucket struct {
	source uint64
	// paidUntil is when the source's requests so far would have been sent at its rate. During a ban
	// it is the ban's end.
	paidUntil time.Duration
	banned    bool
}

func newLimiter(rate float64, ban time.Duration) *limiter {
	return &limiter{interval: time.Duration(float64(time.Second) / max(rate, 1e-6)), ban: ban, seed: maphash.MakeSeed()}
}

// allow counts a request. A source may send two seconds' worth at once, since calls come in clumps.
func (l *limiter) allow(addr netip.Addr, now time.Duration) (allowed, newlyBanned bool) {
	b := l.bucket(addr)
	if b.paidUntil <= now {
		b.paidUntil, b.banned = now, false
	}
	switch {
	case b.banned:
		return false, false
	case b.paidUntil-now >= 2*max(time.Second, l.interval):
		b.paidUntil, b.banned = now+l.ban, true
		return false, true
	}
	b.paidUntil += l.interval
	return true, false
}

func (l *limiter) bucket(addr netip.Addr) *bucket {
	key := addr.As16()
	if !addr.Is4() {
		clear(key[8:]) // one subscriber has a whole /64
	}
	source := maphash.Bytes(l.seed, key[:])
	set, idlest := &l.sets[source%limiterSets], 0
	for i := range set {
		if set[i].source == source {
			return &set[i]
		}
		if set[i].paidUntil < set[idlest].paidUntil {
			idlest = i
		}
	}
	set[idlest] = bucket{source: source}
	return &set[idlest]
}

// IsUrgent reports whether a request calls an emergency service, or is a trusted one's call back.
func (g *Gate) IsUrgent(r *Request) bool {
	return g.emergency.CalledBy(r.RequestURI()) || r.Trusted && emergency.IsCallback(r)
}
