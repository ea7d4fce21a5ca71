package proxy

import (
	"net/netip"
	"slices"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// maxAddrsTried is how many addresses of one name a request tries. More would leave each too
	// little of failoverTime.
	maxAddrsTried = 3

	// addrStride sets apart the branch numbers of one hop's addresses.
	addrStride = 1 << 16
)

// branchesTo returns a branch for each of the first few addresses of each hop (RFC 3263, Section 4.3).
// Hops that look down come last, since they may not be.
func branchesTo(hops []*hop, few int, req *sipmsg.RawRequest) []*branch {
	branches := make([]*branch, 0, len(hops))
	for _, down := range [...]bool{false, true} {
		for _, h := range hops {
			if h.down != down {
				continue
			}
			if len(h.addrs) == 0 {
				branches = append(branches, &branch{number: h.number, hop: h, req: req})
			}
			for _, addr := range h.addrs[:min(len(h.addrs), few)] {
				branches = append(branches, &branch{number: h.number + addrStride*h.rank(addr), hop: h, to: h.flowTo(addr), req: req})
			}
		}
	}
	return branches
}

// rank returns an address's place in an order that a restart keeps, so that a CANCEL finds its branch.
func (h *hop) rank(addr netip.AddrPort) (rank int) {
	for _, other := range h.addrs {
		if other.Compare(addr) < 0 {
			rank++
		}
	}
	return rank
}

// outwardBranches is branchesTo for the outbound hops.
func (p *Proxy) outwardBranches(few int, req *sipmsg.RawRequest) []*branch {
	branches := branchesTo(p.outbound, few, req)
	for _, b := range branches {
		b.req = p.forCarrier(req, b.hop)
	}
	return branches
}

// nextFor returns the next hops, with the one first whose binding a request is for.
func (p *Proxy) nextFor(binding netip.AddrPort) []*hop {
	own := p.nextAt(binding)
	if own == nil {
		return p.next
	}
	return append([]*hop{own}, slices.DeleteFunc(slices.Clone(p.next), func(h *hop) bool { return h == own })...)
}

// hasSeveralWays reports whether a request with no record can have gone to more than one address.
func (p *Proxy) hasSeveralWays() bool {
	several := func(hops []*hop) bool { return len(hops) > 1 || len(hops) == 1 && len(hops[0].addrs) > 1 }
	return several(p.next) || several(p.outbound)
}
