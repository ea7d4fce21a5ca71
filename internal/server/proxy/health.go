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
		if !p.config.Watch || h.probing || now-max(h.heard, h.asked) < probeInterval {
			continue
		}
		h.probing = true
		p.resolve(h, func() { p.probe(h) })
	}
}

func (p *Proxy) probe(h *hop) {
	began := p.gate.Now()
	var to intake.Flow
	done := func(code int) {
		switch h.probing, h.asked = false, began; {
		case code == 503:
			p.markDown(h, to, "it answers OPTIONS with 503")
		case code != 0:
			p.markUp(h)
		case h.heard <= began:
			p.markDown(h, to, "no answer to OPTIONS")
		}
	}
	if len(h.addrs) == 0 {
		done(0)
		return
	}
	key := errandKey{method: "OPTIONS"}
	rand.Read(key.id[:])
	to = h.flow()
	unique := hex.EncodeToString(key.id[:6])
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

// markDown makes a hop the last to be tried. If its name has more addresses, the next gets a turn:
// once, however many requests fail at the first.
func (p *Proxy) markDown(h *hop, failed intake.Flow, why string) {
	if len(h.addrs) > 1 && h.addrs[0] == failed.Addr {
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

// isAt reports whether a neighbour is the hop. One that is named with UDP or TLS is known by that
// alone, since a connection's Via and a datagram's source are easy to forge.
func (h *hop) isAt(f intake.Flow) bool {
	if h.onlyUDP && f.Transport != sipmsg.UDP || h.transport.Secure() && !f.Transport.Secure() {
		return false
	}
	for _, addr := range h.addrs {
		if addr == f.Listener() {
			return f.Transport != loopback
		}
	}
	return false
}
