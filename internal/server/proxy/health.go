package proxy

import (
	"crypto/rand"
	"encoding/hex"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// A next hop is asked when it has been silent for probeInterval, and is down if it then says
	// nothing to three copies of the question.
	probeInterval = 5 * time.Second
	probeTimeout  = 2500 * time.Millisecond
)

func (p *Proxy) watchHops(now time.Duration) {
	for _, h := range p.next {
		if !p.config.Watch || h.probing || now-h.heard < probeInterval {
			continue
		}
		h.probing = true
		p.resolve(h, func() { p.probe(h) })
	}
}

func (p *Proxy) probe(h *hop) {
	began := p.gate.Now()
	done := func(code int) {
		switch h.probing = false; {
		case code == 503:
			p.markDown(h, "it answers OPTIONS with 503")
		case code != 0:
			p.markUp(h)
		case h.heard <= began:
			p.markDown(h, "no answer to OPTIONS")
		}
		h.heard = max(h.heard, began)
	}
	if len(h.addrs) == 0 {
		done(0)
		return
	}
	key := errandKey{method: "OPTIONS"}
	rand.Read(key.id[:])
	to, unique := h.flow(), hex.EncodeToString(key.id[:6])
	us := "<sip:sipguard@" + string(p.self.appendHostPort(nil, to)) + ">"
	p.runErrand(key, &errand{to: to, timeout: probeTimeout, done: done}, h.uri.String(), []sipmsg.Header{
		{Name: "From", Value: us + ";tag=" + unique}, {Name: "To", Value: "<" + h.uri.String() + ">"},
		{Name: "Call-ID", Value: rand.Text()}, {Name: "CSeq", Value: "1 OPTIONS"},
	})
}

func (p *Proxy) markUp(h *hop) {
	if h.heard = p.gate.Now(); h.down {
		h.down = false
		p.gate.Logger.Warn("next hop is up again", "hop", h.uri)
	}
}

// markDown makes a hop the last to be tried. If its name has more addresses, the next gets a turn.
func (p *Proxy) markDown(h *hop, why string) {
	if len(h.addrs) > 1 {
		h.addrs = append(h.addrs[1:len(h.addrs):len(h.addrs)], h.addrs[0])
	}
	if h.own && h != p.outbound && !h.down {
		h.down = true
		p.gate.Logger.Warn("next hop is down", "hop", h.uri, "why", why)
	}
}

// nextHops returns a branch for each next hop. Those that look down come last, since they may not be.
func (p *Proxy) nextHops(req *sipmsg.RawRequest) []*branch {
	branches := make([]*branch, 0, len(p.next))
	for _, down := range [...]bool{false, true} {
		for number, h := range p.next {
			if h.down == down {
				branches = append(branches, &branch{number: number, hop: h, req: req})
			}
		}
	}
	return branches
}

// isInside reports whether a neighbour is a next hop. A connection comes from any port, so there the
// port is the one in the Via.
func (p *Proxy) isInside(f intake.Flow) bool {
	for _, h := range p.next {
		if h.isAt(f) {
			return true
		}
	}
	return false
}

func (h *hop) isAt(f intake.Flow) bool {
	for _, addr := range h.addrs {
		if addr == f.Listener() {
			return f.Transport != loopback
		}
	}
	return false
}
