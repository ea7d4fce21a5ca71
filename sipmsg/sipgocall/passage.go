package sipgocall

import (
	"context"
	"errors"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// pass sends an INFO or a MESSAGE on to the other party, and returns that party's reply.
func (v *conversation) pass(from *dialog, m sipmsg.Request) sipmsg.Reply {
	to, headers := v.other(from), copied(m, "Content-Type", "Content-Disposition", "Content-Encoding", "Info-Package")
	res, err := to.send(v.over, to.newRequest(sip.RequestMethod(m.Method()), m.Body(), headers...))
	if err != nil {
		return timedOut()
	}
	return v.passedBack(to, sipgomsg.WrapResponse(res))
}

// passedBack returns one party's response as a reply to the other. Its 481 ends the call.
func (v *conversation) passedBack(from *dialog, res sipmsg.Response) sipmsg.Reply {
	if res.Code() == 481 {
		v.finish(from, nil)
	}
	if isChallenge(res.Code()) {
		return status(403, "Forbidden") // it was meant for us, and the other party's answer would not be passed on
	}
	reply := status(res.Code(), res.Reason(), copied(res, "Content-Type", "Accept", "Retry-After", "Warning", "Reason")...)
	if reply.Body = res.Body(); reply.Validate() != nil {
		return serverError()
	}
	return reply
}

// passChange sends a re-INVITE or an UPDATE on to the other party: a hold, a fax, a refresh.
func (v *conversation) passChange(from *dialog, req *sip.Request, tx sip.ServerTransaction) {
	m, to := sipgomsg.Wrap(req, tx), v.other(from)
	refuse := func(reply sipmsg.Reply) { v.agent.report(v.over, req, respond(req, tx, reply)) }
	offer, err := findDescription(m)
	if err != nil {
		refuse(notAcceptable())
		return
	}
	// The ACK that ends the last turn may be just behind this request.
	waiting, cancel := context.WithTimeout(v.over, sip.T1)
	defer cancel()
	done, err := from.takeTurn(waiting)
	if err != nil {
		refuse(pending())
		return
	}
	c, err := v.passOffer(from, req, tx, offer)
	if err != nil || !c.accepted() {
		done() // before the refusal, whose ACK may be long in coming
		if err != nil {
			refuse(timedOut())
		} else {
			refuse(v.passedBack(to, c.Response))
		}
		return
	}
	defer done()
	from.retarget(req.Contact())
	reply := from.withSession(status(200, "OK", from.acceptTimer(m)...), from.stamp(v.translate(to, c.description)))
	if !req.IsInvite() {
		refuse(reply)
		return
	}
	if offer != nil {
		c.acknowledge(nil)
	}
	answer, err := v.accept(from, req, tx, reply)
	if offer == nil {
		if answer = v.translate(from, answer); answer == nil {
			answer = to.lastSent()
		}
		c.acknowledge(answer)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		v.finish(nil, nil) // RFC 3261, Section 13.3.1.4
	}
}

// passOffer gives up when the sender cancels. An UPDATE goes on as a re-INVITE to a party that
// does not allow it.
func (v *conversation) passOffer(from *dialog, req *sip.Request, tx sip.ServerTransaction, offer []byte) (change, error) {
	ctx, cancel := context.WithCancel(v.over)
	defer cancel()
	tx.OnCancel(func(*sip.Request) { cancel() })
	to, method := v.other(from), sip.INVITE
	if !req.IsInvite() && to.watch.updates {
		method = sip.UPDATE
	}
	c, err := to.propose(ctx, method, v.translate(from, offer))
	if err == nil && c.accepted() && !req.IsInvite() {
		c.acknowledge(to.answerFor(offer))
	}
	return c, err
}

// accept sends a 200 until its ACK comes, and returns the description in that.
func (v *conversation) accept(from *dialog, req *sip.Request, tx sip.ServerTransaction, reply sipmsg.Reply) ([]byte, error) {
	answers, acknowledged := make(chan []byte, 1), make(chan error, 1)
	v.mu.Lock()
	v.awaited[from] = awaitedAnswer{req.CSeq().SeqNo, func(ack *sip.Request) {
		answer, _ := findDescription(sipgomsg.Wrap(ack, nil)) // a body that cannot be read holds none
		answers <- answer
		acknowledged <- nil
	}}
	v.mu.Unlock()
	defer from.watchACKs(v.over, tx)()
	if err := v.agent.repeat(v.over, "ACK", sip.T2, acknowledged, func() error { return respond(req, tx, reply) }); err != nil {
		return nil, err
	}
	return <-answers, nil
}

func (v *conversation) takeACK(from *dialog, ack *sip.Request) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if awaited, ok := v.awaited[from]; ok && awaited.cseq == ack.CSeq().SeqNo {
		delete(v.awaited, from)
		awaited.take(ack)
	}
}
