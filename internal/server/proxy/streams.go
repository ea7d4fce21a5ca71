package proxy

import (
	"net/netip"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// Of the connections that we open, at most maxIdle stay open only in case of another request.
const maxDialled, maxIdle = 4096, 8

// streams is the table of connections.
type streams struct {
	byKey   map[streamKey]*stream
	dialled int
	closed  bool

	// aliases holds the TCP connections that neighbours opened, by the port in their Via. One that
	// comes back after a break is found here, even behind a NAT.
	aliases map[netip.AddrPort]*stream
}

type streamKey struct {
	transport sipmsg.Transport
	addr      netip.AddrPort
	name      string // what we checked its certificate for
}

func (s *stream) key() streamKey { return streamKey{s.flow.Transport, s.flow.Addr, s.flow.Name} }

func (p *Proxy) newStream(flow intake.Flow) *stream {
	s := &stream{flow: flow, limit: maxQueued, wake: make(chan struct{}, 1), closing: p.streams.closed}
	if p.isTrusted(flow) {
		s.limit = maxQueuedTrusted
	}
	p.streams.byKey[s.key()] = s
	return s
}

// streamTo returns the connection for a flow, and begins to dial one if there is none.
func (p *Proxy) streamTo(to intake.Flow) *stream {
	if to.Port != 0 {
		if s := p.streams.byKey[streamKey{transport: to.Transport, addr: to.Addr}]; s != nil {
			return s
		}
		if s := p.streams.aliases[to.Listener()]; s != nil && to.Transport == sipmsg.TCP {
			return s
		}
		to.Addr, to.Port = to.Listener(), 0
	}
	if s := p.streams.byKey[streamKey{to.Transport, to.Addr, to.Name}]; s != nil {
		return s
	}
	if p.closeIdle(maxIdle); p.streams.dialled >= maxDialled {
		p.closeOneDialled()
	}
	s := p.newStream(to)
	s.dialled = true
	if p.streams.dialled++; !p.streams.closed {
		p.working.Go(func() { p.runDialled(s) })
	}
	return s
}

// closeIdle closes connections that we opened for requests which are over and left no call behind,
// until no more than keep are open.
func (p *Proxy) closeIdle(keep int) {
	if p.streams.dialled <= keep {
		return
	}
	busy := map[*stream]bool{}
	for _, t := range p.transactions {
		for _, b := range t.branches {
			busy[b.stream] = busy[b.stream] || b.state != finished
		}
	}
	for _, s := range p.streams.byKey {
		if p.streams.dialled > keep && s.dialled && s.carried && !s.hasCall && !busy[s] && !p.isInside(s.flow) {
			_ = s.stop() // its own goroutine reports any fault
			s.carried = false
			p.lost(s, true)
		}
	}
}

func (p *Proxy) closeOneDialled() {
	for _, s := range p.streams.byKey {
		if s.dialled && !p.isTrusted(s.flow) {
			_ = s.stop() // its own goroutine reports any fault
			return
		}
	}
}

// note learns from a request that came on a connection, and returns the way back.
func (p *Proxy) note(s *stream, back intake.Flow) intake.Flow {
	if s.dialled {
		return s.flow
	}
	if alias := back.Listener(); !s.alias.IsValid() && back.Transport == sipmsg.TCP {
		if s.alias, p.streams.aliases[alias] = alias, s; p.isTrusted(back) {
			s.mu.Lock()
			s.limit = maxQueuedTrusted
			s.mu.Unlock()
		}
	}
	return back
}

// lost forgets a connection that has ended or was never made, and tells the requests that went on
// it. It reports whether that is worth a warning, which it is not if they could go by UDP.
func (p *Proxy) lost(s *stream, wasOpen bool) (harmful bool) {
	if s.lost {
		return false
	}
	if s.lost = true; p.streams.byKey[s.key()] == s {
		delete(p.streams.byKey, s.key())
	}
	if p.streams.aliases[s.alias] == s {
		delete(p.streams.aliases, s.alias)
	}
	if s.dialled {
		p.streams.dialled--
	}
	harmful = !s.optional
	if !s.carried || p.streams.closed {
		return harmful
	}
	for _, t := range p.transactions {
		for _, b := range t.branches {
			if b.stream == s {
				t.lostStream(b, wasOpen)
			}
		}
	}
	return harmful
}
