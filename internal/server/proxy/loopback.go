package proxy

import (
	"net"
	"sync/atomic"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/datagram"
	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/sipmsg"
)

// loopback is the transport of the flows that lead to the program's own user agent. Their address is
// the one that the user agent takes for its peer's.
const loopback sipmsg.Transport = "LOOPBACK"

// A Loopback is the net.PacketConn on which the program's own user agent stands behind a [Proxy], as
// one more neighbour. What it reads seems to come from the real sender. The new requests that it
// writes are not screened: they go to the hop that [sipnode.HopHeader] names, else to the next hops,
// else to the address that they were written to.
type Loopback struct {
	*datagram.Inbox
	addr  net.Addr
	proxy atomic.Pointer[Proxy]
}

// NewLoopback returns a Loopback with the address of sockets, for [Config.Local].
func NewLoopback(sockets *sipnode.Sockets) *Loopback {
	return &Loopback{Inbox: datagram.NewInbox(), addr: sockets.Packets.LocalAddr()}
}

// WriteTo hands a message to the proxy.
func (l *Loopback) WriteTo(data []byte, to net.Addr) (int, error) {
	p := l.proxy.Load()
	if p == nil || p.life.Err() != nil {
		return 0, net.ErrClosed
	}
	p.locked(func() { p.receive(data, sipmsg.Origin{Addr: datagram.AddrPort(to), Transport: loopback}, nil, nil) })
	return len(data), nil
}

// LocalAddr returns the address of the proxy's UDP socket.
func (l *Loopback) LocalAddr() net.Addr { return l.addr }

// SetDeadline sets the deadline for reading.
func (l *Loopback) SetDeadline(t time.Time) error { return l.SetReadDeadline(t) }

// SetWriteDeadline does nothing, since a write never waits.
func (*Loopback) SetWriteDeadline(time.Time) error { return nil }

// Verdict returns the verdict, with its Flow, for which an INVITE was sent to the [Loopback].
func (p *Proxy) Verdict(req sipmsg.Request) (sipmsg.Verdict, bool) {
	via, _ := intake.TopVia(req)
	id, _, _ := parseBranch(via.Branch)
	p.gate.Lock()
	defer p.gate.Unlock()
	if t := p.transactions[id]; t != nil && t.verdict != nil {
		return *t.verdict, true
	}
	return sipmsg.Verdict{}, false
}

// answerLocally gives a call to the program's own user agent.
func (t *transaction) answerLocally(verdict sipmsg.Verdict) {
	t.verdict, t.attempt, t.untried, t.best = &verdict, nil, nil, outcome{}
	t.start(&branch{number: localNumber, to: intake.Flow{Transport: loopback, Addr: t.Origin().Addr}, req: t.RawRequest})
}

// announce asks [Config.Rejected] whether the caller should hear a next hop's 608.
func (t *transaction) announce(res *sipmsg.RawResponse) {
	p, req := t.proxy, clone(t.RawRequest)
	t.learn(res.Code())
	p.working.Go(func() {
		flow := p.config.Rejected(p.life, req, res)
		p.locked(func() {
			switch {
			case t.concluded:
			case flow == nil || t.cancelled:
				t.relayFinal(res)
			default:
				verdict := sipmsg.Answered(replyOf(res), "relayed")
				verdict.Flow = flow
				t.answerLocally(verdict)
			}
		})
	})
}

// replyOf returns a response as plain data.
func replyOf(res *sipmsg.RawResponse) sipmsg.Reply {
	return sipmsg.Reply{Code: res.Code(), Reason: res.Reason(), Body: res.Body(), Headers: without(res.Headers(), framing...)}
}
