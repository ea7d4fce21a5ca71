package front

import (
	"net/netip"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/datagram"
	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// A path takes datagrams from the socket through the gate to the stack's inbox.
type path struct {
	config Config
	filter sipmsg.Filter
	secret []byte
	socket *datagram.Socket
	gate   *intake.Gate
	inbox  *datagram.Inbox

	// The gate's lock guards these.
	verdicts verdicts
	buf      []byte
}

func (p *path) receive(reader *datagram.Reader, data []byte, source netip.AddrPort) {
	p.gate.Lock()
	defer p.gate.Unlock()
	// The stack may answer keep-alives, and STUN, whose first byte is 0 or 1 (RFC 5626, Section 8).
	if intake.IsKeepAlive(data) || data[0] <= 1 || intake.IsResponse(data) {
		p.deliver(data, source)
		return
	}
	r := p.gate.Read(data, sipmsg.Origin{Addr: source, Transport: sipmsg.UDP})
	if r == nil {
		return
	}
	switch again, absorbed := p.gate.Absorb(r); {
	case len(again) > 0:
		p.deliver(again, source) // the stack's transaction repeats its own response
	case absorbed:
	case r.Method() == "ACK" || r.Method() == "CANCEL":
		p.deliver(r.AppendVerbatim(p.buf[:0]), source)
	default:
		r.Trusted = p.config.Trusted.Contains(source.Addr())
		p.gate.Screen(r, p.filter, reader)
		return
	}
	p.gate.Release(r)
}

func (p *path) deliver(data []byte, source netip.AddrPort) bool {
	delivered := p.inbox.Put(data, source)
	if !delivered {
		p.gate.Logger.Warn("the stack reads too slowly, and a message is lost", "source", source)
	}
	return delivered
}

func (p *path) Admit(r *intake.Request, verdict sipmsg.Verdict) {
	if verdict.Action == sipmsg.Answer && !p.config.Flows {
		p.gate.Finish(r, verdict.Reply)
		return
	}
	p.buf = r.AppendVerbatim(p.buf[:0])
	p.verdicts.put(r.ID, verdict)
	if p.deliver(p.buf, r.Origin().Addr) || !r.Trying {
		p.gate.NotePassed(r.ID, p.buf)
	} else {
		p.gate.Finish(r, intake.Unavailable()) // after a 100, no retransmission would make up for the loss
	}
}

func (p *path) Send(wire []byte, to intake.Flow) { p.socket.Send(wire, to.Addr) }

func (*path) Pending() int { return 0 }

func (p *path) stop() {
	p.gate.Lock()
	p.gate.Close()
	p.gate.Unlock()
	p.socket.Flush()
	_ = p.inbox.Close() // it cannot fail
}

const (
	// A verdict is kept for one or two generations. One is long enough for the stack to read a full inbox.
	generation        = 4 * time.Second
	verdictsPerPeriod = 1 << 14
)

// verdicts holds what the filter made of the requests that passed lately.
type verdicts struct {
	young, old map[intake.ID]sipmsg.Verdict
	born       time.Duration
}

func (v *verdicts) put(id intake.ID, verdict sipmsg.Verdict) {
	if len(v.young) >= verdictsPerPeriod {
		v.young, v.old = nil, v.young
	}
	if v.young == nil {
		v.young = map[intake.ID]sipmsg.Verdict{}
	}
	v.young[id] = verdict
}

func (v *verdicts) get(id intake.ID) (verdict sipmsg.Verdict, ok bool) {
	if verdict, ok = v.young[id]; !ok {
		verdict, ok = v.old[id]
	}
	return verdict, ok
}

func (v *verdicts) age(now time.Duration) {
	if now-v.born >= generation {
		v.young, v.old, v.born = nil, v.young, now
	}
}
