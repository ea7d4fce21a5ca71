package proxy

import (
	"context"
	"math"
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
	r.Trusted = p.isTrusted(p.sourceOf(r))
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
	case p.claimedBy(r) != nil:
		p.gate.Screen(r, p.checkClaim(r), reader)
	case p.admits(r):
		p.gate.Screen(r, p.filter, reader)
	}
}

// admits answers 403 to a source that may not send.
func (p *Proxy) admits(r *intake.Request) bool {
	source := r.Origin().Addr.Addr()
	if len(p.config.Admit) == 0 || p.config.Admit.Contains(source) || p.config.Trusted.Contains(source) || p.isInside(p.sourceOf(r)) {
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
	if !r.Trusted && !needsDialog(r.Method()) || intake.TagOf(r, "To") == "" {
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
	outward := p.isOutward(r)
	if h := p.claimedBy(r); h != nil && !outward && r.Back.Transport == sipmsg.UDP {
		p.ask(h) // if it is the hop's, the next copy will be known as that
		p.gate.Release(r)
		return
	}
	if r.Origin().Transport != loopback && !p.admits(r) {
		return
	}
	defer p.gate.Release(r)
	_, refused := p.prepare(r)
	r.RemoveHeader("Route")
	var branches []*branch
	switch {
	case refused || r.Origin().Transport == loopback:
	case outward:
		branches = p.outwardBranches(math.MaxInt, r.RawRequest)
	default:
		restoreTarget(r.RawRequest)
		branches = branchesTo(p.next, math.MaxInt, r.RawRequest)
	}
	if len(branches) == 0 {
		p.gate.Respond(r, noSuchCall())
	}
	for _, b := range branches {
		if b.to.Addr.IsValid() {
			p.send(p.write(b.req, b.to, r.ID, b.number, ""), b.to)
		}
	}
}

func forbidden() sipmsg.Reply { return sipmsg.Reply{Code: 403, Reason: "Forbidden"} }

func noSuchCall() sipmsg.Reply {
	return sipmsg.Reply{Code: 481, Reason: stateless.NoSuchCall}
}
