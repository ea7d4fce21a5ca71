package intake

import (
	"hash/maphash"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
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
	text := r.RequestURI()
	if service, ok := strings.CutPrefix(strings.ToLower(text), "urn:service:sos"); ok {
		return service == "" || strings.ContainsAny(service[:1], ".;") && !strings.Contains(service, "@")
	}
	if r.Trusted && strings.EqualFold(First(r, "Priority"), "psap-callback") {
		return true
	}
	uri, _ := sipmsg.ParseURI(text) // a broken one has no user
	dialled, _, _ := strings.Cut(uri.User(), ";")
	return slices.ContainsFunc(g.config.Emergency, func(number string) bool { return digits(number) == digits(dialled) })
}

// digits takes the visual separators out of a number (RFC 3966, Section 5.1.1).
func digits(number string) string {
	return strings.Map(func(c rune) rune {
		if strings.ContainsRune("-.() ", c) {
			return -1
		}
		return c
	}, number)
}
