package proxy

import (
	"time"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// All hops are tried within failoverTime, and none that has another after it is waited for
	// longer than hopTimeout, which is time for three copies of a request.
	failoverTime = 6 * time.Second
	hopTimeout   = 3 * time.Second

	// The last next hop gets until lastHopTime after the request came, and at least minLastHop. The
	// last carrier, which is far away, gets the time that the PBX itself would give it.
	lastHopTime = 7 * time.Second
	minLastHop  = 4 * time.Second

	// A request that is large for UDP waits tcpPatience for a connection. If none comes, the hop's
	// next ones go by UDP for noTCPTime.
	tcpPatience = 500 * time.Millisecond
	noTCPTime   = 10 * time.Minute

	// ringTimeout is Timer C. earlyMediaTimeout takes its place while a caller listens, as in a
	// freephone's queue.
	ringTimeout       = 181 * time.Second
	earlyMediaTimeout = 12 * time.Hour
)

type branchState uint8

const (
	resolving branchState = iota
	calling
	proceeding
	finished
)

// A branch is one copy of a request, and its client transaction (RFC 3261, Section 17.1).
type branch struct {
	number   int
	hop      *hop // nil inside a dialog, and for the loopback
	to       intake.Flow
	req      *sipmsg.RawRequest // without our Via and Record-Route
	optional bool               // see [Prefer]

	// route is our Record-Route for the callee. The caller gets back instead, which is for the dialog
	// with backTag.
	route, back, backTag string
	backConfirmed        bool

	state    branchState
	deadline time.Duration
	intake.Backoff

	stream    *stream
	upgraded  bool // it went by TCP only for its size
	redialled bool

	// An abandoned branch no longer counts, and is cancelled if it is heard of.
	abandoned, cancelSent, hungUp bool
}

func (b *branch) atWork() bool { return b.state != finished && !b.abandoned }

func (t *transaction) start(branches ...*branch) {
	t.branches = append(t.branches, branches...)
	for _, b := range branches {
		if b.hop == nil {
			t.open(b)
			continue
		}
		t.proxy.resolve(b.hop, func() {
			switch {
			case b.state != resolving:
			case b.to.Addr.IsValid():
				t.open(b)
			case len(b.hop.addrs) == 0:
				t.fail(b, intake.Unavailable(), "its name has no address")
			default:
				b.to = b.hop.flow()
				t.open(b)
			}
		})
	}
}

// open sends a branch's request for the first time.
func (t *transaction) open(b *branch) {
	p, now := t.proxy, t.proxy.gate.Now()
	b.state, b.deadline, b.req = calling, now+t.patience(b, now), p.copyFor(b.to, b.req)
	if t.outward && t.Method() == "REGISTER" {
		b.req = clone(b.req)
		p.redirectContacts(b.req, b.to)
	}
	t.recordRoute(b)
	wire := p.write(b.req, b.to, t.ID, b.number, b.route)
	// RFC 3261, Section 18.1.1. Inside a dialog the transport stays, or a BYE could overtake an ACK.
	if h := b.hop; h != nil && b.to.Transport == sipmsg.UDP && len(wire) > sipmsg.MaxUDPBytes && !h.onlyUDP && now >= h.noTCP {
		b.to.Transport, b.upgraded = sipmsg.TCP, true
		t.recordRoute(b)
		wire = p.write(b.req, b.to, t.ID, b.number, b.route)
	}
	b.Backoff = intake.NewBackoff(now)
	t.transmit(b, wire)
}

// patience returns how long a branch may stay silent.
func (t *transaction) patience(b *branch, now time.Duration) time.Duration {
	switch {
	case len(t.untried) > 0:
		return min(hopTimeout, failoverTime/time.Duration(len(t.untried)+len(t.branches)-1))
	case b.to.Transport == loopback && t.Initial:
		return hopTimeout
	case b.hop != nil && b.hop.own && t.isInvite() && !t.outward:
		return max(minLastHop, t.began+lastHopTime-now)
	}
	return intake.Lifetime
}

func (t *transaction) transmit(b *branch, wire []byte) {
	if b.stream = nil; !b.to.Transport.Reliable() {
		t.proxy.send(wire, b.to)
		return
	}
	b.stream = t.proxy.streamTo(b.to)
	b.stream.carried, b.stream.optional, b.stream.hasCall = true, b.upgraded, b.stream.hasCall || t.isInvite()
	b.stream.queue(wire)
}

func (t *transaction) resend(b *branch) {
	t.transmit(b, t.proxy.write(b.req, b.to, t.ID, b.number, b.route))
}

func (t *transaction) tickBranch(b *branch, now time.Duration) {
	timeout := sipmsg.Reply{Code: 408, Reason: "Request Timeout"}
	switch {
	case b.state == resolving || !b.atWork():
	case b.state == calling && b.upgraded && now-b.Since > tcpPatience && b.stream.giveUpDialling():
		t.proxy.lost(b.stream, false) // which makes each of its requests fall back
	case now > b.deadline && b.state == calling:
		t.fail(b, timeout, "no response")
	case now > b.deadline:
		t.abandon(b)
		t.settle(b, outcome{reply: timeout})
	case b.to.Transport == sipmsg.UDP && (b.state == calling || !t.isInvite()) && b.Due(now):
		t.resend(b)
	}
}

// fail gives up a branch that has had no response.
func (t *transaction) fail(b *branch, reply sipmsg.Reply, why string) {
	// A hop that answers others has only dropped this request, which any stranger can bring about.
	if b.hop != nil && (b.hop.heard <= b.Since || reply.Code != 408) {
		t.proxy.markDown(b.hop, b.to, why)
	}
	t.proxy.gate.Logger.Warn("request not forwarded", "method", t.Method(), "to", b.to.Addr, "transport", b.to.Transport, "why", why)
	t.abandon(b)
	t.settle(b, outcome{reply: reply})
}

// lostStream tells a branch that its connection has ended. One that has been heard of goes on: its
// responses can come on another, and its CANCEL opens one.
func (t *transaction) lostStream(b *branch, wasOpen bool) {
	switch {
	case b.state != calling || b.abandoned:
	case wasOpen && !b.redialled:
		b.redialled = true // the peer may have closed an idle connection just as we wrote
		t.resend(b)
	case b.upgraded:
		t.fallBack(b)
	default:
		b.state = finished
		t.fail(b, intake.Unavailable(), "no connection")
	}
}

// fallBack sends a large request by UDP after all (RFC 3261, Section 18.1.1).
func (t *transaction) fallBack(b *branch) {
	p, now := t.proxy, t.proxy.gate.Now()
	if now >= b.hop.noTCP {
		p.gate.Logger.Info("the hop takes no TCP, so large requests go by UDP", "hop", b.hop.uri)
	}
	p.stats.UDPFallbacks++
	b.hop.noTCP, b.to.Transport, b.upgraded, b.Backoff = now+noTCPTime, sipmsg.UDP, false, intake.NewBackoff(now)
	t.recordRoute(b)
	t.resend(b)
}
