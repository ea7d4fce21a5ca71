package proxy

import (
	"slices"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

func (p *Proxy) receiveResponse(data []byte, origin sipmsg.Origin) {
	res := p.response
	if err := (sipmsg.Parser{}).ParseResponseInto(res, data); err != nil {
		p.gate.Unreadable(origin, err)
		return
	}
	if res.Code() >= 300 {
		p.response = new(sipmsg.RawResponse) // a refusal may be kept while other branches are tried
	}
	via, _ := intake.TopVia(res)
	id, number, ours := parseBranch(via.Branch)
	if !ours {
		return
	}
	_, method := intake.CSeq(res)
	key := errandKey{id, number, method}
	if len(p.errands) > 0 && p.errands[key] != nil {
		if res.Code() >= 200 {
			p.endErrand(key, res.Code(), origin)
		}
		return
	}
	t := p.transactions[id]
	if t == nil {
		p.relayOrphan(res, key, origin)
		return
	}
	if i := slices.IndexFunc(t.branches, func(b *branch) bool { return b.number == number }); i >= 0 && method == t.Method() {
		t.hear(t.branches[i], res)
	}
}

// hear takes a response to a branch.
func (t *transaction) hear(b *branch, res *sipmsg.RawResponse) {
	if b.hop != nil && res.Code() != 503 {
		t.proxy.markUp(b.hop)
	}
	switch code := res.Code(); {
	case code < 200:
		t.hearProgress(b, res)
	case code < 300:
		t.hearSuccess(b, res)
	default:
		if t.isInvite() {
			t.proxy.acknowledge(errandKey{id: t.ID, number: b.number}, b.to, b.req.RequestURI(), b.req, res)
		}
		counts := b.atWork() && !t.concluded
		if b.state = finished; counts {
			t.mend(b, res)
			t.settle(b, outcome{res: res})
		}
	}
	t.forgetIfDone()
}

func (t *transaction) hearProgress(b *branch, res *sipmsg.RawResponse) {
	if b.state == finished {
		return
	}
	p, first := t.proxy, b.state == calling
	if b.state = proceeding; b.abandoned || t.concluded {
		t.sendCancel(b)
		return
	}
	switch now := p.gate.Now(); {
	case !t.isInvite():
		b.deadline = t.began + intake.Lifetime
	case res.Code() == 183 || len(res.Values("Content-Type")) > 0 || b.to.Transport == loopback:
		b.deadline = now + earlyMediaTimeout
	case first:
		b.deadline = now + ringTimeout
	default:
		b.deadline = max(b.deadline, now+ringTimeout)
	}
	if res.Code() > 100 && !b.cancelSent {
		t.mend(b, res)
		p.buf = res.AppendVerbatim(p.buf[:0])
		t.progress = append(t.progress[:0], p.buf...)
		p.send(t.progress, t.Back)
	}
}

func (t *transaction) hearSuccess(b *branch, res *sipmsg.RawResponse) {
	p := t.proxy
	switch b.state = finished; {
	case !t.concluded:
		t.winner = b
		t.cancelBranches()
	case !t.isInvite():
		return
	case t.winner != b:
		t.hangUp(b, res)
		return
	}
	t.mend(b, res)
	if t.place != nil && !t.concluded {
		t.refresh(res)
	}
	if !t.isInvite() {
		t.relayFinal(res)
		return
	}
	// The callee repeats a 2xx itself, until the caller's ACK.
	p.buf = res.AppendVerbatim(p.buf[:0])
	if p.send(p.buf, t.Back); !t.concluded {
		p.gate.NotePassed(t.ID, nil)
		t.conclude(res.Code())
	}
}

// mend makes a response what the sender of the request is to get.
func (t *transaction) mend(b *branch, res *sipmsg.RawResponse) {
	p := t.proxy
	pop(res, "Via")
	if vias := t.Values("Via"); !slices.Equal(res.Values("Via"), vias) {
		// They are the request's, whatever the other side has made of them.
		res.RemoveHeader("Via")
		for _, via := range vias {
			add(res, "Via", via)
		}
	}
	if intake.First(b.req, "From") != t.From {
		replace(res, "From", 0, t.From) // a label is for the callee's eyes
	}
	if t.outward && t.Method() == "REGISTER" {
		t.restoreRegistration(b, res)
	}
	if len(res.Values(assertedIdentity)) > 0 && (!p.isTrusted(b.to) || !t.Trusted && hidesIdentity(res)) {
		res.RemoveHeader(assertedIdentity)
	}
	if t.Initial && b.route != "" {
		t.beginDialog(b, res)
	}
}

// relayOrphan takes a response whose request has no record, as after a restart. The next Via says
// where it goes, and our branch proves that a request did come from there.
func (p *Proxy) relayOrphan(res *sipmsg.RawResponse, key errandKey, origin sipmsg.Origin) {
	from := intake.Flow{Transport: origin.Transport, Addr: origin.Addr}
	pop(res, "Via")
	via, _ := intake.TopVia(res)
	source, known := via.Source()
	genuine := known && slices.ContainsFunc(p.secrets, func(secret []byte) bool {
		id, _ := intake.Identify(secret, res, via, source.Addr())
		return id == key.id
	})
	concluded := p.gate.Concluded(key.id)
	if key.method == "INVITE" && res.Code() >= 300 && (genuine || concluded) {
		p.acknowledge(key, from, uriIn(intake.First(res, "To")).String(), res, res)
	}
	if !genuine || concluded && key.method != "CANCEL" || res.Code() == 100 || p.self.isAt(source) || key.method == "CANCEL" && res.Code() == 481 && p.hasSeveralWays() {
		return
	}
	back := intake.FlowBack(sipmsg.Origin{Addr: source, Transport: via.Transport}, via)
	if back.Transport != sipmsg.UDP && !back.Transport.Reliable() {
		return
	}
	if !p.isTrusted(from) || !p.isTrusted(back) && hidesIdentity(res) {
		res.RemoveHeader(assertedIdentity)
	}
	if key.method == "REGISTER" {
		restoreContacts(res)
	}
	p.resumeDialog(res)
	p.buf = res.AppendVerbatim(p.buf[:0])
	if res.Code() == 503 {
		p.buf = slices.Replace(p.buf, 0, slices.Index(p.buf, '\r'), []byte("SIP/2.0 500 Server Internal Error")...)
	}
	if key.method == "INVITE" && res.Code() >= 300 {
		p.gate.Conclude(&intake.Request{ID: key.id, Back: back, Trying: true}, p.buf)
		return
	}
	p.send(p.buf, back)
}
