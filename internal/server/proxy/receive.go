package proxy

import (
	"context"
	"net/netip"

	"github.com/sipguard/sipguard/internal/adapter/datagram"
	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/internal/adapter/stateless"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/sipmsg"
)

func (p *Proxy) receiveDatagram(reader *datagram.Reader, data []byte, source netip.AddrPort) {
	if intake.IsKeepAlive(data) {
		return
	}
	p.gate.Lock()
	defer p.gate.Unlock()
	p.receive(data, sipmsg.Origin{Addr: source, Transport: sipmsg.UDP}, reader, nil)
}

// receive takes one message, from the UDP socket's reader, from a connection, or with neither from
// the loopback.
func (p *Proxy) receive(data []byte, origin sipmsg.Origin, reader *datagram.Reader, s *stream) {
	if intake.IsResponse(data) {
		p.receiveResponse(data, origin)
		return
	}
	r := p.gate.Read(data, origin)
	if r == nil {
		return
	}
	if s != nil {
		r.Back = p.note(s, r.Back)
	}
	if p.absorb(r) {
		p.gate.Release(r)
		return
	}
	r.Trusted = p.isTrusted(sourceOf(r))
	switch method := r.Method(); {
	case method == "CANCEL" && intake.TagOf(r, "To") == "":
		p.forwardOrphan(r)
	case !r.Initial:
		p.receiveInDialog(r, reader)
	case p.forwardOddlyAddressed(r):
	case origin.Transport == loopback:
		p.admit(r, sipmsg.Passed("our own"))
	case p.isOutward(r):
		p.gate.Screen(r, p.config.Outward, reader)
	case p.admits(r):
		p.gate.Screen(r, p.filter, reader)
	}
}

// sourceOf returns where a request came from. On UDP its responses may go to another port.
func sourceOf(r *intake.Request) intake.Flow {
	source := r.Back
	source.Addr = r.Origin().Addr
	return source
}

func (p *Proxy) isOutward(r *intake.Request) bool {
	return p.config.Outward != nil && p.isInside(sourceOf(r))
}

// admits answers 403 to a source that may not send.
func (p *Proxy) admits(r *intake.Request) bool {
	source := r.Origin().Addr.Addr()
	if len(p.config.Admit) == 0 || p.config.Admit.Contains(source) || p.config.Trusted.Contains(source) || p.isInside(sourceOf(r)) {
		return true
	}
	if r.Method() != "ACK" {
		p.stats.NotAdmitted++
		p.gate.Logger.Warn("source not admitted", "source", r.Origin().Addr)
	}
	p.gate.Respond(r, forbidden())
	p.gate.Release(r)
	return false
}

// absorb reports whether a request belongs to a transaction that is known, and has been dealt with.
func (p *Proxy) absorb(r *intake.Request) bool {
	t := p.transactions[r.ID]
	switch {
	case t == nil || t.concluded && t.winner == nil || r.Method() == "ACK":
		_, absorbed := p.gate.Absorb(r)
		return absorbed
	case r.Method() == "CANCEL":
		t.cancel(r)
	default:
		t.repeat(r)
	}
	return true
}

func (p *Proxy) receiveInDialog(r *intake.Request, reader *datagram.Reader) {
	if place, known := p.findDialog(r); known {
		p.forwardInDialog(r, place)
		return
	}
	switch {
	case r.Origin().Transport == loopback && len(r.Values(sipnode.HopHeader)) > 0:
		p.admit(r, sipmsg.Passed("our own"))
	case r.Method() == "ACK":
		p.gate.Release(r)
	case r.Origin().Transport != loopback && !p.admits(r):
	case p.config.Strays == nil || r.Method() == "CANCEL":
		p.gate.Respond(r, noSuchCall())
		p.gate.Release(r)
	default:
		p.gate.Screen(r, sipmsg.FilterFunc(p.judgeStray), reader)
	}
}

// forwardOddlyAddressed reports whether a request is in a known dialog although its To cannot be read,
// and forwards it if so. The next hop might see no tag there, so a stranger may send this way only
// what means nothing outside a dialog.
func (p *Proxy) forwardOddlyAddressed(r *intake.Request) bool {
	if method := r.Method(); !r.Trusted && method != "BYE" && method != "PRACK" && method != "UPDATE" && method != "INFO" || intake.TagOf(r, "To") == "" {
		return false
	}
	place, known := p.findDialog(r)
	if known {
		r.Initial = false
		p.forwardInDialog(r, place)
	}
	return known
}

func (p *Proxy) judgeStray(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	verdict, err := p.config.Strays.Filter(ctx, req)
	if verdict.Flow = nil; verdict.Action == sipmsg.Pass {
		verdict = sipmsg.Answered(noSuchCall(), "unknown dialog")
	}
	return verdict, err
}

// forwardOrphan takes a CANCEL whose INVITE has no record. If that went
// through before a restart, it had the branch that this gets now. It goes to each hop that the
// INVITE can have gone to, and means nothing to the others.
func (p *Proxy) forwardOrphan(r *intake.Request) {
	var branches []*branch
	switch {
	case r.Origin().Transport == loopback:
	case p.isOutward(r) && p.outbound != nil:
		branches = []*branch{{hop: p.outbound}}
	case p.isOutward(r):
	case !p.admits(r):
		return
	default:
		branches = p.nextHops(nil)
	}
	defer p.gate.Release(r)
	if _, refused := p.prepare(r); refused || len(branches) == 0 {
		p.gate.Respond(r, noSuchCall())
		return
	}
	r.RemoveHeader("Route")
	restoreTarget(r.RawRequest)
	for _, b := range branches {
		if len(b.hop.addrs) > 0 {
			p.send(p.write(r.RawRequest, b.hop.flow(), r.ID, b.number, ""), b.hop.flow())
		}
	}
}

func forbidden() sipmsg.Reply { return sipmsg.Reply{Code: 403, Reason: "Forbidden"} }

func noSuchCall() sipmsg.Reply {
	return sipmsg.Reply{Code: 481, Reason: stateless.NoSuchCall}
}
