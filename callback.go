package sipguard

import (
	"context"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// callbackWindow is how long calls to a subscriber pass after their emergency call. The call back
// may come from any number, and RFC 7090's mark rarely survives the telephone network.
const callbackWindow = 2 * time.Hour

// An EmergencyLog remembers who has called an emergency number. A Guard has one in memory; give it
// another to outlast a restart or to share it among nodes. Both methods run in the call path,
// concurrently, and must not wait.
type EmergencyLog interface {
	// Record notes a call. It need be kept for only two hours.
	Record(subscriber sipmsg.Identity, at time.Time)

	// Last returns the time of the subscriber's latest call, or the zero time.
	Last(subscriber sipmsg.Identity) time.Time
}

// Outward shows the Guard a call that one of your own subscribers places, and which it should not
// screen. It believes whatever the request asserts. Pass the attempt to [Guard.Ended] later.
func (g *Guard) Outward(ctx context.Context, req sipmsg.Request) (sipmsg.Attempt, error) {
	source := req.Origin().Addr.Addr().Unmap().WithZone("")
	own := sipmsg.Trust{Plan: g.config.Trust.Plan}
	if prefix, err := source.Prefix(source.BitLen()); err == nil {
		own.Networks = sipmsg.Networks{prefix}
	}
	a, err := own.Attempt(ctx, req)
	if err != nil {
		return sipmsg.Attempt{}, err
	}
	a.Outward = true
	if g.complete(&a, req); g.emergency.CalledBy(req.RequestURI()) {
		g.noteEmergency(&a)
	}
	return a, nil
}

func (g *Guard) noteEmergency(a *sipmsg.Attempt) {
	for id := range a.Presented() {
		if !id.IsWithheld() {
			g.config.EmergencyLog.Record(id.Clone(), a.Time)
		}
	}
}

func (g *Guard) awaitsCallback(a *sipmsg.Attempt) bool {
	if a.Callee.IsZero() {
		return false
	}
	last := g.config.EmergencyLog.Last(a.Callee)
	return !last.IsZero() && a.Time.Sub(last) < callbackWindow
}

// maxEmergencies bounds the log in memory. Only trusted senders write to it.
const maxEmergencies = 100_000

type emergencyMemory struct {
	used atomic.Bool

	mu    sync.RWMutex
	calls map[sipmsg.Identity]time.Time
	swept time.Time
}

func (m *emergencyMemory) Record(subscriber sipmsg.Identity, at time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.calls == nil {
		m.calls = map[sipmsg.Identity]time.Time{}
	}
	if at.Sub(m.swept).Abs() > time.Minute {
		m.swept = at
		maps.DeleteFunc(m.calls, func(_ sipmsg.Identity, last time.Time) bool { return at.Sub(last) >= callbackWindow })
	}
	if last, known := m.calls[subscriber]; at.After(last) && (known || len(m.calls) < maxEmergencies) {
		m.calls[subscriber] = at
	}
	m.used.Store(true)
}

func (m *emergencyMemory) Last(subscriber sipmsg.Identity) time.Time {
	if !m.used.Load() {
		return time.Time{}
	}
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.calls[subscriber]
}
