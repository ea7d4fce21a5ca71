package proxy

import (
	"slices"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// An errand is a request of the proxy's own: a CANCEL, a BYE or an OPTIONS. It is repeated until its
// final response comes, which goes no further.
type errand struct {
	wire    []byte
	to      intake.Flow
	timeout time.Duration
	done    func(code int, from sipmsg.Origin) // may be nil; the code is 0 if nothing came
	intake.Backoff
}

type errandKey struct {
	id     intake.ID
	number int
	method string
}

// ownRequest returns the bytes of a request of the proxy's own, which last until the next message.
func (p *Proxy) ownRequest(key errandKey, to intake.Flow, uri string, headers []sipmsg.Header) []byte {
	buf := append(append(append(append(p.buf[:0], key.method...), ' '), uri...), " SIP/2.0\r\nVia: "...)
	buf = append(p.self.appendVia(buf, to, key.id, key.number), "\r\nMax-Forwards: 70\r\n"...)
	for _, h := range headers {
		buf = append(append(append(append(buf, h.Name...), ": "...), h.Value...), "\r\n"...)
	}
	p.buf = append(buf, "Content-Length: 0\r\n\r\n"...)
	return p.buf
}

func (p *Proxy) runErrand(key errandKey, e *errand, uri string, headers []sipmsg.Header) {
	e.wire, e.Backoff = slices.Clone(p.ownRequest(key, e.to, uri, headers)), intake.NewBackoff(p.gate.Now())
	p.errands[key] = e
	p.send(e.wire, e.to)
}

func (p *Proxy) endErrand(key errandKey, code int, from sipmsg.Origin) {
	e := p.errands[key]
	if delete(p.errands, key); e.done != nil {
		e.done(code, from)
	}
}

func (p *Proxy) repeatErrands(now time.Duration) {
	for key, e := range p.errands {
		if now-e.Since > e.timeout {
			p.endErrand(key, 0, sipmsg.Origin{})
		} else if e.to.Transport == sipmsg.UDP && e.Due(now) {
			p.send(e.wire, e.to)
		}
	}
}

// following returns the headers of a request that follows req: its Route, From and Call-ID, with
// the given To and CSeq (RFC 3261, Sections 9.1 and 17.1.1.3).
func following(req sipmsg.Message, to, cseq string) []sipmsg.Header {
	headers := make([]sipmsg.Header, 0, 6)
	for _, route := range req.Values("Route") {
		headers = append(headers, sipmsg.Header{Name: "Route", Value: route})
	}
	return append(headers, sipmsg.Header{Name: "From", Value: intake.First(req, "From")}, sipmsg.Header{Name: "To", Value: to},
		sipmsg.Header{Name: "Call-ID", Value: intake.First(req, "Call-ID")}, sipmsg.Header{Name: "CSeq", Value: cseq})
}
