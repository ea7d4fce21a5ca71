package intake

import (
	"time"

	"github.com/sipguard/sipguard/internal/adapter"
	"github.com/sipguard/sipguard/internal/adapter/datagram"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// A filter that takes longer than slow may have waited for something. If that is likely, the next
	// ones, for as long as wariness, are not run by the socket's reader.
	slow     = 500 * time.Microsecond
	wariness = 250 * time.Millisecond

	// streamPatience is how long a connection's reader waits for a filter, to keep messages in order.
	streamPatience = 5 * time.Millisecond
)

// Screen has filter judge a request that [Gate.Absorb] did not know, and carries out the verdict. It
// unlocks the gate meanwhile. The caller may not use r again.
//
// The filter runs in the socket's reader, so that an ordinary call costs no goroutine. reader is nil
// for a request from a connection.
func (g *Gate) Screen(r *Request, filter sipmsg.Filter, reader *datagram.Reader) {
	if r.since = g.Now(); g.closed {
		g.Respond(r, Unavailable())
		return
	}
	if r.Initial && !g.hasRoom(r) {
		g.Release(r)
		return
	}
	// The requests of a dialog must keep their order, and filters seldom look at them.
	apart := r.Initial && (r.since < g.wary || g.inFilter.Load() > 1)
	r.ctx, g.waiting[r.ID] = new(lazyContext), r
	if reader != nil && !apart {
		var verdict sipmsg.Verdict
		g.Unlock()
		reader.Run(func(turn datagram.Turn) {
			if r.Initial {
				r.ctx.turn = turn
			}
			verdict = g.judge(r, filter)
		})
		g.Lock()
		g.carryOut(r, verdict)
		return
	}
	done := make(chan struct{})
	g.judging.Go(func() {
		defer close(done)
		verdict := g.judge(r, filter)
		g.Lock()
		g.carryOut(r, verdict)
		g.Unlock()
		g.config.Flush()
	})
	if !apart {
		g.Unlock()
		defer g.Lock()
		select {
		case <-done:
		case <-time.After(streamPatience):
		}
	}
}

// notePace tells a filter that waits from one that only lost the processor for a while, which on a busy
// machine must not cost a goroutine for each call: it listens to its context, or is slow again.
func (g *Gate) notePace(r *Request, now time.Duration) {
	wasSlow := g.wasSlow
	if g.wasSlow = r.took > slow; g.wasSlow && (wasSlow || r.ctx.awaited.Load()) {
		g.wary = now + wariness
	}
}

// hasRoom applies the limits to a new request.
func (g *Gate) hasRoom(r *Request) bool {
	if g.limiter != nil && !r.Trusted && !g.IsUrgent(r) {
		allowed, newlyBanned := g.limiter.allow(r.origin.Addr.Addr(), r.since)
		if newlyBanned {
			g.Stats.Bans++
			g.Logger.Warn("source banned for its rate", "source", r.origin.Addr.Addr(), "for", g.limiter.ban)
		}
		if !allowed {
			g.Stats.Limited++ // and no answer, which a forged source would aim at somebody else
			return false
		}
	}
	if g.Pending() < g.config.MaxPending || g.IsUrgent(r) {
		return true
	}
	g.Stats.Overloaded++
	g.Logger.Warn("too many requests are pending", "limit", g.config.MaxPending)
	reply := Unavailable()
	reply.Headers = []sipmsg.Header{{Name: "Retry-After", Value: "5"}}
	g.Respond(r, reply)
	return false
}

func (g *Gate) judge(r *Request, filter sipmsg.Filter) sipmsg.Verdict {
	began := g.Now()
	g.inFilter.Add(1)
	verdict, err := adapter.Decide(r.ctx, filter, r.RawRequest)
	g.inFilter.Add(-1)
	r.took = g.Now() - began
	adapter.Log(r.ctx, g.Logger, "request not judged", r.RawRequest, err)
	return verdict
}

func (g *Gate) carryOut(r *Request, verdict sipmsg.Verdict) {
	if g.waiting[r.ID] != r {
		return // it was cancelled, and has had its answer
	}
	delete(g.waiting, r.ID)
	now := g.Now()
	g.notePace(r, now)
	switch {
	case verdict.Action == sipmsg.Pass, verdict.Action == sipmsg.Answer && verdict.Flow != nil && r.invite:
		g.host.Admit(r, verdict)
	case verdict.Action == sipmsg.Answer:
		g.Finish(r, verdict.Reply)
		g.Release(r)
	default:
		g.history.put(r.ID, dropped, nil, now)
	}
}

// abandon answers a request whose filter has not decided.
func (g *Gate) abandon(r *Request, reply sipmsg.Reply) {
	delete(g.waiting, r.ID)
	r.ctx.end()
	g.Conclude(r, g.write(r, r.AsItCame(), reply))
}

func (g *Gate) sendTrying(now time.Duration) {
	for _, r := range g.waiting {
		switch waited := now - r.since; {
		case waited > Lifetime:
			g.abandon(r, sipmsg.ErrorReply(nil))
		case r.invite && !r.Trying && waited >= tryingAfter:
			r.Trying = true
			g.send(g.write(r, r.AsItCame(), Trying()), r.Back)
		}
	}
}

// Trying returns a 100.
func Trying() sipmsg.Reply { return sipmsg.Reply{Code: 100, Reason: "Trying"} }
