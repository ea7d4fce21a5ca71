package proxy

import (
	"crypto/rand"
	"encoding/hex"
	"net/netip"
	"slices"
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
	watch := func(h *hop) {
		if p.config.Watch && now-max(h.heard, h.asked) >= probeInterval {
			p.ask(h)
		}
	}
	for _, h := range p.next {
		watch(h)
	}
	// A carrier is asked only while another takes its calls, which would then never show it to be back.
	for _, h := range p.outbound {
		if h.down && len(p.outbound) > 1 {
			watch(h)
		}
	}
}

// ask sends OPTIONS to a hop unless one is out. The channel closes when that is over.
func (p *Proxy) ask(h *hop) <-chan struct{} {
	over := h.probing
	if over == nil {
		over = make(chan struct{})
		h.probing = over
		p.resolve(h, func() { p.probe(h) })
	}
	return over
}

func (p *Proxy) probe(h *hop) {
	began := p.gate.Now()
	var to intake.Flow
	done := func(code int, from sipmsg.Origin) {
		close(h.probing)
		if h.sender = (netip.AddrPort{}); from.Transport == sipmsg.UDP {
			h.sender = from.Addr
		}
		switch h.probing, h.asked = nil, began; {
		case code == 503:
			p.markDown(h, to, "it answers OPTIONS with 503")
		case code != 0:
			p.markUp(h)
		case h.heard <= began:
			p.markDown(h, to, "no answer to OPTIONS")
		}
	}
	if len(h.addrs) == 0 {
		done(0, sipmsg.Origin{})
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
		p.gate.Logger.Warn(p.kindOf(h)+" is up again", "hop", h.uri)
	}
}

// markDown makes a hop the last to be tried. If its name has more addresses, the next gets a turn:
// once, however many requests fail at the first.
func (p *Proxy) markDown(h *hop, failed intake.Flow, why string) {
	if len(h.addrs) > 1 && h.addrs[0] == failed.Addr {
		h.addrs = append(h.addrs[1:len(h.addrs):len(h.addrs)], h.addrs[0])
	}
	if h.own && !h.down {
		h.down = true
		p.gate.Logger.Warn(p.kindOf(h)+" is down", "hop", h.uri, "why", why)
	}
}

func (p *Proxy) kindOf(h *hop) string {
	if slices.Contains(p.outbound, h) {
		return "outbound hop"
	}
	return "next hop"
}
