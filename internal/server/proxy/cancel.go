package proxy

import (
	"slices"
	"strconv"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// cancel takes the caller's CANCEL (RFC 3261, Section 16.10).
func (t *transaction) cancel(r *intake.Request) {
	p := t.proxy
	t.Back = r.Back // the connection of the INVITE may have broken
	p.gate.Respond(r, sipmsg.Reply{Code: 200, Reason: "OK"})
	if t.cancelled || t.concluded {
		return
	}
	t.cancelled, t.deadline = true, p.gate.Now()+cancelTimeout
	t.cancelHeaders = without(without(r.Headers(), framing...), "Route", "Max-Forwards", "Content-Type", assertedIdentity, sourceHeader)
	t.cancelBranches()
	if !slices.ContainsFunc(t.branches, (*branch).atWork) {
		t.refuse(intake.Terminated())
	}
}

// cancelBranches ends the search. A branch that has been heard of still counts, for its 487.
func (t *transaction) cancelBranches() {
	t.untried = nil
	for _, b := range t.branches {
		if b.state == proceeding {
			t.sendCancel(b)
		} else {
			t.abandon(b)
		}
	}
}

// abandon stops waiting for a branch. Its CANCEL may not overtake the INVITE, so that waits for a
// response (RFC 3261, Section 9.1).
func (t *transaction) abandon(b *branch) {
	switch b.abandoned = true; {
	case b.state == resolving || !t.isInvite():
		b.state = finished
	case b.state == proceeding:
		t.sendCancel(b)
	}
}

func (t *transaction) sendCancel(b *branch) {
	if b.cancelSent || !t.isInvite() {
		return
	}
	b.cancelSent = true
	number, _ := intake.CSeq(b.req)
	headers := append(following(b.req, intake.First(b.req, "To"), number+" CANCEL"), t.cancelHeaders...)
	t.proxy.runErrand(errandKey{t.ID, b.number, "CANCEL"}, &errand{to: b.to, timeout: intake.Lifetime}, b.req.RequestURI(), headers)
}

// acknowledge sends the ACK of a refusal, which belongs to its hop (RFC 3261, Section 17.1.1.3). req
// is the INVITE, or the refusal itself if that is all we have.
func (p *Proxy) acknowledge(key errandKey, to intake.Flow, uri string, req, res sipmsg.Message) {
	number, _ := intake.CSeq(req)
	key.method = "ACK"
	p.send(p.ownRequest(key, to, uri, following(req, intake.First(res, "To"), number+" ACK")), to)
}

// hangUp ends a call whose 2xx cannot go back, because the caller has had another final response.
// Nobody else could tell the callee.
func (t *transaction) hangUp(b *branch, res *sipmsg.RawResponse) {
	p, uri, to := t.proxy, b.req.RequestURI(), intake.First(res, "To")
	if contact := uriIn(intake.First(res, "Contact")); !contact.IsZero() {
		uri = contact.String()
	}
	var routes []sipmsg.Header
	if t.Initial {
		for _, route := range sipmsg.Items(res, "Record-Route") {
			if tokenIn(route) == tokenIn(b.route) && b.route != "" {
				break
			}
			routes = slices.Insert(routes, 0, sipmsg.Header{Name: "Route", Value: route})
		}
	}
	headers := func(cseq string) []sipmsg.Header {
		if !t.Initial {
			return following(b.req, to, cseq)
		}
		return append(slices.Clip(routes), without(following(b.req, to, cseq), "Route")...)
	}
	// Each is a transaction of its own, so it needs a branch that is not the INVITE's.
	id := t.ID
	id[0], id[1], id[2] = id[0]^byte(b.number), id[1]^byte(b.number>>8), id[2]^byte(b.number>>16)
	number, _ := intake.CSeq(b.req)
	p.send(p.ownRequest(errandKey{id, ackNumber, "ACK"}, b.to, uri, headers(number+" ACK")), b.to)
	if seq, _ := strconv.ParseUint(number, 10, 64); t.Initial && !b.hungUp {
		b.hungUp = true
		p.runErrand(errandKey{id, byeNumber, "BYE"}, &errand{to: b.to, timeout: intake.Lifetime}, uri, headers(strconv.FormatUint(seq+1, 10)+" BYE"))
	}
}
