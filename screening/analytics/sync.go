package analytics

import (
	"context"
	"sync"

	"github.com/sipguard/sipguard/screening/analytics/internal/table"
)

// Sync fetches what the store has that the engine lacks, and sends it what the engine has learnt.
// Call it once before the first call is judged. After an error the engine works on with what it
// knows. Without a store it does nothing.
func (e *Engine) Sync(ctx context.Context) error {
	if e.replica == nil {
		return nil
	}
	return e.replica.sync(ctx)
}

// Run calls [Engine.Sync] four times a second, and at once after a report. When ctx ends, it sends
// what is left and returns. Failures go to the logger and to [Engine.Stats].
func (e *Engine) Run(ctx context.Context) {
	if e.replica == nil {
		<-ctx.Done()
		return
	}
	e.replica.run(ctx)
}

func (e *Engine) publish(call *event) {
	if e.replica != nil {
		e.replica.publish(call.code, call.marks&reported != 0 || call.kind == eventRetraction || call.kind == eventPardon)
	}
}

func (e *Engine) replay(events []byte) error {
	c := codec{data: events, reading: true}
	for c.more() {
		var call event
		if call.code(&c); c.err == nil {
			e.mu.Lock()
			e.memory.apply(&call)
			e.mu.Unlock()
		}
	}
	return c.err
}

// stateVersion is the first byte of an engine's checkpoint.
const stateVersion = 2

// snapshot lets calls go on meanwhile, so the few that end just then may count twice for whoever
// restores it. A report or a callee never does.
func (e *Engine) snapshot() []byte {
	e.mu.Lock()
	m := e.memory
	size := 72*(m.numbers.Len()+m.overflow.Len()+m.cohorts.Len()+m.subscribers.Len()) + 18*(m.visits.Len()+m.bonds.Len()+m.reports.Len())
	e.mu.Unlock()
	c := codec{data: append(make([]byte, 0, size+size/16), stateVersion)}
	m.code(&c, &e.mu)
	return c.data
}

func (e *Engine) restore(state []byte) error {
	if len(state) == 0 || state[0] < 1 || state[0] > stateVersion {
		return errVersion
	}
	m, c := newMemory(e.config.MaxNumbers), codec{data: state[1:], reading: true, lacksVolumes: state[0] == 1}
	if m.code(&c, new(sync.Mutex)); c.err != nil || c.more() {
		return errDamaged
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.memory = m
	return nil
}

func (m *memory) code(c *codec, mu *sync.Mutex) {
	mu.Lock()
	m.site.code(c)
	mu.Unlock()
	codeTable(c, mu, m.numbers, (*number).code)
	codeTable(c, mu, m.overflow, (*number).code)
	codeTable(c, mu, m.cohorts, (*cohort).code)
	codeTable(c, mu, m.visits, (*moment).code)
	codeTable(c, mu, m.bonds, (*bond).code)
	codeTable(c, mu, m.reports, (*report).code)
	codeTable(c, mu, m.subscribers, (*subscriber).code)
}

func codeTable[V any](c *codec, mu *sync.Mutex, t *table.Table[V], codeValue func(*V, *codec)) {
	const batch = 512 // entries between two chances for a call to take the lock
	mu.Lock()
	defer mu.Unlock()
	size := uint32(t.Len())
	code(c, &size, 4)
	for place := 0; place < int(size) && c.err == nil; place++ {
		var key uint64
		var value *V
		if !c.reading {
			key, value = t.At(place)
		}
		if code(c, &key, 8); c.reading {
			value = obtain(t, key, func(*V) float32 { return 0 })
		}
		if codeValue(value, c); place%batch == 0 {
			mu.Unlock()
			mu.Lock()
		}
	}
}
