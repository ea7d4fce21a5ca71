// Package guess slows down the guessing of passwords.
package guess

import (
	"crypto/sha256"
	"net/netip"
	"sync"
	"time"

	"github.com/sipguard/sipguard/internal/storage/expiring"
)

const (
	period      = time.Minute
	perSource   = 10 // wrong passwords in a period, for one user from one address
	perUser     = 30 // and from all addresses together
	familiarFor = 24 * time.Hour
	maxEntries  = 100_000
)

// A Limiter counts wrong passwords, whether or not their user exists. Strangers who use up a user's
// guesses do not shut out an address from which that user has lately logged in. The zero value is
// ready, and is safe for concurrent use.
type Limiter struct {
	// A user's guesses take turns, or any number sent at once would be checked before one is counted.
	turns [256]sync.Mutex

	mu              sync.Mutex
	wrong, familiar expiring.Table[key]
}

// A key without a source stands for all sources.
type key struct {
	user   [sha256.Size]byte
	source netip.Prefix
}

// Try calls check, unless there have been too many wrong passwords: then it returns how long to wait.
func (l *Limiter) Try(user string, source netip.Addr, now time.Time, check func() bool) (right bool, wait time.Duration) {
	anywhere := key{user: sha256.Sum256([]byte(user))}
	here := key{anywhere.user, network(source)}
	turn := &l.turns[anywhere.user[0]]
	turn.Lock()
	defer turn.Unlock()
	if wait := l.wait(here, anywhere, now); wait > 0 {
		return false, wait
	}
	right = check()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.wrong.Limit, l.familiar.Limit = maxEntries, maxEntries
	if right {
		l.familiar.Extend(here, now, familiarFor)
	} else {
		l.wrong.Count(here, now, period)
		l.wrong.Count(anywhere, now, period)
	}
	return right, 0
}

func (l *Limiter) wait(here, anywhere key, now time.Time) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	over := func(k key, limit int) time.Duration {
		// An end beyond the period was set before the clock was put back.
		if n, end := l.wrong.Get(k, now); n >= limit && end.Sub(now) <= 2*period {
			return end.Sub(now)
		}
		return 0
	}
	if logins, _ := l.familiar.Get(here, now); logins > 0 {
		return over(here, perSource)
	}
	return max(over(here, perSource), over(anywhere, perUser))
}

// network takes an IPv6 host's whole /64 for one address.
func network(addr netip.Addr) netip.Prefix {
	if !addr.IsValid() {
		addr = netip.IPv4Unspecified()
	}
	addr = addr.Unmap()
	prefix, _ := addr.Prefix(min(addr.BitLen(), 64)) // The length fits.
	return prefix
}
