package analytics

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/screening/analytics/internal/table"
	"github.com/sipguard/sipguard/sipmsg"
)

// An EmergencyLog is a sipguard.EmergencyLog that outlasts a restart, and that nodes can share. It
// needs no [Engine]. It answers from memory, and is safe for concurrent use.
type EmergencyLog struct {
	now      func() time.Time
	replicas []*replica

	mu    sync.RWMutex
	calls *table.Table[moment]
}

// EmergencyConfig says where an [EmergencyLog] is kept. The zero value keeps it in memory.
type EmergencyConfig struct {
	// Stores each get every call: a file, say, and Redis.
	Stores []Store

	// Logger is told when a store fails and when it is back. Nil logs nothing.
	Logger *slog.Logger

	// Now is the clock for a call that is recorded with no time. The default is time.Now.
	Now func() time.Time
}

// NewEmergencyLog returns an empty log. [EmergencyLog.Sync] fetches what its stores hold.
func NewEmergencyLog(config EmergencyConfig) (*EmergencyLog, error) {
	const limit = 1 << 17
	if slices.ContainsFunc(config.Stores, func(s Store) bool { return setting.IsNil(s) }) {
		return nil, errors.New("analytics: EmergencyConfig.Stores holds a nil")
	}
	l := &EmergencyLog{now: config.Now, calls: table.New[moment](limit)}
	if l.now == nil {
		l.now = time.Now
	}
	for _, store := range config.Stores {
		l.replicas = append(l.replicas, newReplica("emergency", store, l, config.Logger))
	}
	return l, nil
}

// Record notes a subscriber's call. [EmergencyLog.Run] stores it at once.
func (l *EmergencyLog) Record(subscriber sipmsg.Identity, at time.Time) {
	if at.IsZero() {
		at = l.now()
	}
	k, m := keyOf(subscriber), momentOf(at)
	if k == nobody {
		return
	}
	l.note(k, m)
	for _, r := range l.replicas {
		r.publish(func(c *codec) { codeEmergency(c, &k, &m) }, true)
	}
}

// Last returns the time of the subscriber's latest call, to the second, or the zero time.
func (l *EmergencyLog) Last(subscriber sipmsg.Identity) time.Time {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if l.calls.Len() > 0 {
		if at := l.calls.Get(uint64(keyOf(subscriber))); at != nil {
			return time.Unix(int64(*at), 0)
		}
	}
	return time.Time{}
}

// Sync is like [Engine.Sync].
func (l *EmergencyLog) Sync(ctx context.Context) (err error) {
	for _, r := range l.replicas {
		err = errors.Join(err, r.sync(ctx))
	}
	return err
}

// Run is like [Engine.Run]. A store that hangs does not hold up the others.
func (l *EmergencyLog) Run(ctx context.Context) {
	var running sync.WaitGroup
	for _, r := range l.replicas {
		running.Go(func() { r.run(ctx) })
	}
	<-ctx.Done()
	running.Wait()
}

// Stats returns the figures.
func (l *EmergencyLog) Stats() Stats {
	l.mu.RLock()
	stats := Stats{Numbers: l.calls.Len()}
	l.mu.RUnlock()
	for _, r := range l.replicas {
		r.count(&stats)
	}
	return stats
}

func (l *EmergencyLog) note(subscriber key, at moment) {
	l.mu.Lock()
	defer l.mu.Unlock()
	last := obtain(l.calls, uint64(subscriber), func(m *moment) float32 { return float32(*m) })
	*last = max(*last, at)
}

func codeEmergency(c *codec, subscriber *key, at *moment) {
	code(c, subscriber, 8)
	code(c, at, 4)
}

func (l *EmergencyLog) replay(events []byte) error {
	c := codec{data: events, reading: true}
	for c.more() {
		var subscriber key
		var at moment
		if codeEmergency(&c, &subscriber, &at); c.err == nil {
			l.note(subscriber, at)
		}
	}
	return c.err
}

func (l *EmergencyLog) snapshot() []byte {
	l.mu.RLock()
	defer l.mu.RUnlock()
	c := codec{data: []byte{version}}
	for place := range l.calls.Len() {
		subscriber, at := l.calls.At(place)
		codeEmergency(&c, new(key(subscriber)), new(*at))
	}
	return c.data
}

// restore adds to what is known, since another store may have told of more.
func (l *EmergencyLog) restore(state []byte) error {
	if len(state) == 0 || state[0] != version {
		return errVersion
	}
	return l.replay(state[1:])
}
