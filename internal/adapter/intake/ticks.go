package intake

import (
	"context"
	"time"
)

const (
	tickInterval = 50 * time.Millisecond
	tryingAfter  = 150 * time.Millisecond // with a tick, within the 200 ms of RFC 3261, Section 17.2.1

	// dozeInterval is the tick of a gate with nothing to time. Waking costs as much as several calls.
	dozeInterval = time.Second
)

// ticks is the pace of [Gate.Run].
type ticks struct {
	ticker *time.Ticker
	dozing bool
	needed bool // there has been something to time since the last tick
}

// Run keeps the timers until ctx ends. It calls tick, if that is not nil, with the gate locked.
func (g *Gate) Run(ctx context.Context, tick func(now time.Duration)) {
	ticker := time.NewTicker(tickInterval)
	defer ticker.Stop()
	g.Lock()
	g.ticks.ticker = ticker
	g.Unlock()
	for {
		select {
		case <-ctx.Done():
			g.folder.Flush(time.Now().Add(foldPeriod))
			return
		case now := <-ticker.C:
			g.folder.Flush(now)
		}
		g.Lock()
		now := g.Now()
		g.sendTrying(now)
		g.repeatRefusals(now)
		if tick != nil {
			tick(now)
		}
		if !g.ticks.needed && !g.ticks.dozing {
			g.ticks.dozing = true
			ticker.Reset(dozeInterval)
		}
		g.ticks.needed = false
		g.Unlock()
		g.config.Flush()
	}
}

// Unlock unlocks the gate, and quickens its ticks if it now has something to time.
func (g *Gate) Unlock() {
	if t := &g.ticks; !t.needed && (len(g.waiting)+len(g.unacked) > 0 || g.config.Busy != nil && g.config.Busy()) {
		if t.needed = true; t.dozing {
			t.dozing = false
			t.ticker.Reset(tickInterval)
		}
	}
	g.Mutex.Unlock()
}
