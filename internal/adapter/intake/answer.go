package intake

import (
	"bytes"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// A refusal is a final response to an INVITE that is repeated until its ACK comes (RFC 3261,
// Section 17.2.1).
type refusal struct {
	wire []byte
	to   Flow
	Backoff
}

// A Backoff times the retransmissions of a message on UDP.
type Backoff struct {
	Since, due, interval time.Duration
}

// NewBackoff starts the timer of a message that is sent now.
func NewBackoff(now time.Duration) Backoff { return Backoff{Since: now, due: now + T1, interval: T1} }

// Due reports whether it is time to send again, and if so doubles the interval, up to T2.
func (b *Backoff) Due(now time.Duration) bool {
	if now < b.due {
		return false
	}
	b.interval = min(2*b.interval, T2)
	b.due = now + b.interval
	return true
}

// Respond sends a response and keeps nothing. An ACK gets none.
func (g *Gate) Respond(r *Request, reply sipmsg.Reply) {
	g.send(g.write(r, r.RawRequest, reply), r.Back)
}

// Finish sends a final response of our own, as [Gate.Conclude] does.
func (g *Gate) Finish(r *Request, reply sipmsg.Reply) {
	if First(r, "From") != r.From {
		g.Conclude(r, g.write(r, r.AsItCame(), reply)) // a response repeats the From that came
		return
	}
	g.Conclude(r, g.write(r, r.RawRequest, reply))
}

// Conclude sends the final response to a request, other than the 2xx to an INVITE. Retransmissions
// get it again, and the ACK ends at the gate.
func (g *Gate) Conclude(r *Request, wire []byte) {
	now := g.Now()
	kept := wire
	if r.Trying && r.Back.Transport == sipmsg.UDP && len(g.unacked) < g.config.MaxPending {
		g.unacked[r.ID] = &refusal{wire: bytes.Clone(wire), to: r.Back, Backoff: NewBackoff(now)}
		kept = nil
	} else if r.invite {
		*g.refused.place(r.tag) = r.tag
	}
	g.history.put(r.ID, answered, kept, now)
	g.send(wire, r.Back)
}

// Concluded reports whether a request has lately had a final response from [Gate.Conclude].
func (g *Gate) Concluded(id ID) bool {
	outcome, _ := g.history.get(id, g.Now())
	return outcome == answered
}

// NotePassed keeps a request's retransmissions from the filter. [Gate.Absorb] gives again back.
func (g *Gate) NotePassed(id ID, again []byte) {
	g.history.put(id, passed, again, g.Now())
}

// write returns the response to req, which is r or a copy. It lasts until the next call.
func (g *Gate) write(r *Request, req sipmsg.Request, reply sipmsg.Reply) []byte {
	if reply.ToTag == "" {
		reply.ToTag = string(r.tag[:])
	}
	wire, err := reply.AppendTo(g.buf[:0], req)
	if err == nil {
		g.buf = wire
	}
	return wire
}

func (g *Gate) send(wire []byte, to Flow) {
	if len(wire) > 0 {
		g.host.Send(wire, to)
	}
}

// Absorb reports whether it has dealt with a request: a retransmission, the CANCEL of what waits or
// was refused, or the ACK of a refusal. For the retransmission of what passed, it returns what
// [Gate.NotePassed] was given, which lasts while the gate is locked.
func (g *Gate) Absorb(r *Request) (again []byte, absorbed bool) {
	waiting := g.waiting[r.ID]
	outcome, wire := g.history.get(r.ID, g.Now())
	switch r.Method() {
	case "ACK":
		_, repeating := g.unacked[r.ID]
		delete(g.unacked, r.ID)
		return nil, repeating || outcome == answered || TagOf(r, "To") == string(r.tag[:])
	case "CANCEL":
		if waiting == nil && outcome != answered && outcome != dropped {
			return nil, false
		}
		if g.Respond(r, sipmsg.Reply{Code: 200, Reason: "OK"}); waiting != nil {
			waiting.Back = r.Back
			g.abandon(waiting, Terminated())
		}
		return nil, true
	}
	switch {
	case waiting != nil && waiting.Trying:
		g.Respond(r, Trying())
	case g.unacked[r.ID] != nil:
		g.send(g.unacked[r.ID].wire, r.Back)
	case outcome == answered:
		g.send(wire, r.Back)
	case outcome == passed:
		again = wire
	case waiting == nil && outcome == unknown:
		return nil, false
	}
	g.Stats.Repeated++
	return again, true
}

func (g *Gate) repeatRefusals(now time.Duration) {
	for id, r := range g.unacked {
		if now-r.Since > Lifetime {
			delete(g.unacked, id)
		} else if r.Due(now) {
			g.send(r.wire, r.to)
		}
	}
}

// Terminated returns a 487.
func Terminated() sipmsg.Reply { return sipmsg.Reply{Code: 487, Reason: "Request Terminated"} }
