package proxy

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// sourceOf returns where a request came from. On UDP its responses may go to another port. A next
// hop that is known to send from another port than its own is given by its own.
func (p *Proxy) sourceOf(r *intake.Request) intake.Flow {
	source := r.Back
	source.Addr = r.Origin().Addr
	if claimed := sentBy(r); claimed != source.Addr && source.Transport == sipmsg.UDP {
		if h := p.nextAt(claimed); h != nil && (p.config.NextByVia || h.sender == source.Addr) {
			source.Addr = claimed
		}
	}
	return source
}

// sentBy returns a request's real address, with the port in its Via.
func sentBy(r *intake.Request) netip.AddrPort {
	origin := r.Origin()
	return netip.AddrPortFrom(origin.Addr.Addr(), cmp.Or(r.Via.Port, intake.DefaultPort(origin.Transport)))
}

func (p *Proxy) nextAt(addr netip.AddrPort) *hop {
	for _, h := range p.next {
		if slices.Contains(h.addrs, addr) {
			return h
		}
	}
	return nil
}

func (p *Proxy) isOutward(r *intake.Request) bool {
	return p.config.Outward != nil && p.isInside(p.sourceOf(r))
}

// isInside reports whether a neighbour is a next hop.
func (p *Proxy) isInside(f intake.Flow) bool { return isAmong(p.next, f) }

func isAmong(hops []*hop, f intake.Flow) bool {
	return slices.ContainsFunc(hops, func(h *hop) bool { return h.isAt(f) })
}

// isAt reports whether a neighbour is the hop. One that is named with UDP or TLS is known by that
// alone, since a connection's Via and a datagram's source are easy to forge.
func (h *hop) isAt(f intake.Flow) bool {
	if f.Transport == loopback || h.onlyUDP && f.Transport != sipmsg.UDP || h.transport.Secure() && !f.Transport.Secure() {
		return false
	}
	return slices.Contains(h.addrs, f.Addr) || h.byVia && slices.Contains(h.addrs, f.Listener())
}

// claimedBy returns the next hop that a request says it is from, if it came from that hop's host and
// would then go outward. It may be true, but whoever shares the host's address can say the same.
func (p *Proxy) claimedBy(r *intake.Request) *hop {
	if len(p.outbound) == 0 || p.config.Outward == nil {
		return nil
	}
	claimed := sentBy(r)
	h := p.nextAt(claimed)
	if h == nil {
		return nil
	}
	if named, _ := netip.ParseAddr(r.Via.Host); named != claimed.Addr() && !strings.EqualFold(r.Via.Host, h.host) {
		return nil
	}
	return h
}

// checkClaim returns the filter for a request that claims to be from a next hop. The hop is asked by
// OPTIONS, and since only it sees the question's branch, the answer shows which port it sends from.
// Any other sender gets 403: if it is the hop after all, its request would loop back to it.
func (p *Proxy) checkClaim(r *intake.Request) sipmsg.Filter {
	h, source := p.claimedBy(r), r.Origin()
	var asked <-chan struct{}
	if source.Transport == sipmsg.UDP {
		asked = p.ask(h)
	}
	return sipmsg.FilterFunc(func(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		var proved bool
		if asked != nil {
			p.udp.Flush()
			select {
			case <-asked:
				p.locked(func() { proved = h.sender == source.Addr })
			case <-ctx.Done():
				return sipmsg.Dropped("cancelled"), nil
			}
		}
		if proved {
			return p.config.Outward.Filter(ctx, req)
		}
		p.gate.Logger.Warn("a request names a next hop in its Via, but comes from another port: if that is the hop's, set -next-by-via",
			"hop", h.uri, "source", source.Addr, "transport", source.Transport)
		return sipmsg.Answered(forbidden(), "not the next hop's port"), nil
	})
}
