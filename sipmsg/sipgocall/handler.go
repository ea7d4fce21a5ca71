package sipgocall

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/dtmf"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// handle answers a request inside the call. sipgo gives each request a goroutine of its own, so two
// that are sent together may be seen in either order, and a CSeq out of order is no error here.
func (c *call) handle(d *dialog, req *sip.Request, tx sip.ServerTransaction) {
	respond := func(reply sipmsg.Reply) { c.agent.report(c.ended, req, sipgomsg.Respond(req, tx, reply)) }
	m := sipgomsg.Wrap(req, tx)
	switch {
	case d != c.dialog && req.Method == sip.NOTIFY:
		c.takeKeys(m)
		respond(success())
	case d != c.dialog && !req.IsAck():
		respond(noSuchCall())
	case req.IsAck():
		c.handleACK(req)
	case req.Method == sip.BYE:
		c.handleBye(respond)
	case req.Method == sip.NOTIFY:
		c.handleNotify(m, respond)
	case req.Method == sip.PRACK:
		c.handlePRACK(m, respond)
	case c.is(completed) || req.IsCancel():
		respond(noSuchCall())
	case req.Method == sip.INFO:
		respond(c.handleInfo(m))
	case req.Method == sip.UPDATE || req.IsInvite():
		c.handleChange(req, tx, m, respond)
	case req.Method == sip.OPTIONS:
		respond(capabilities())
	default:
		respond(notAllowed())
	}
}

func (c *call) handleACK(req *sip.Request) {
	c.mu.Lock()
	awaited, ok := c.acks[req.CSeq().SeqNo]
	delete(c.acks, req.CSeq().SeqNo)
	c.mu.Unlock()
	if !ok {
		return
	}
	var err error
	if awaited.hasAnswer {
		err = c.takeAnswer(sipgomsg.Wrap(req, nil))
	}
	c.session.confirm()
	awaited.done <- err
}

func (c *call) takeAnswer(m sipmsg.Message) error {
	answer, err := findDescription(m)
	if err != nil {
		return err
	}
	return c.session.takeAnswer(answer)
}

// handleBye also ends an INVITE that has only had a 183 (RFC 3261, Section 15.1.2).
func (c *call) handleBye(respond func(sipmsg.Reply)) {
	if c.leave(answered) || c.is(completed) {
		respond(success())
		if owner := c.currentOwner(); owner != c {
			owner.lost(c.dialog) // the call was joined as the BYE came
		}
		return
	}
	respond(success())
	_ = c.Reject(status(487, "Request Terminated"))
	c.leave(answered) // if the 200 crossed the BYE
}

// handlePRACK matches RAck against the 183 (RFC 3262, Section 3), and takes the answer or the new
// offer that a PRACK may carry (Section 5).
func (c *call) handlePRACK(m sipmsg.Request, respond func(sipmsg.Reply)) {
	var rseq, cseq uint32
	var method string
	_, err := fmt.Sscanf(strings.Join(m.Values("RAck"), ","), "%d %d %s", &rseq, &cseq, &method)
	c.mu.Lock()
	matches := err == nil && rseq != 0 && rseq == c.rseq && cseq == c.invite.CSeq().SeqNo && method == "INVITE"
	if matches {
		c.rseq = 0
	}
	c.mu.Unlock()
	if !matches {
		respond(noSuchCall())
		return
	}

	reply := success()
	if c.session.awaitsAnswer() {
		err = c.takeAnswer(m)
	} else if offer, _ := findDescription(m); offer != nil {
		var answer []byte
		answer, err = c.session.answer(offer)
		reply = c.withSession(reply, answer)
	}
	respond(reply)
	c.session.confirm()
	c.pracked <- err
}

// handleInfo counts a key before the 200 lets the caller send the next.
func (c *call) handleInfo(m sipmsg.Request) sipmsg.Reply {
	types := []string{"application/dtmf-relay", "application/dtmf"}
	part, found, _ := sipmsg.FindPart(m, types...)
	if len(m.Body()) == 0 {
		return success() // a keep-alive
	}
	if !found {
		return status(415, "Unsupported Media Type", header("Accept", strings.Join(types, ", ")))
	}
	key, ok := dtmf.InfoKey(string(part.Body))
	if !ok {
		return badRequest()
	}
	c.session.keys.Press(key, dtmf.ByINFO)
	return success()
}

// handleChange answers a re-INVITE or an UPDATE, with which phones hold the call during a transfer
// and carriers move the media or refresh the session.
func (c *call) handleChange(req *sip.Request, tx sip.ServerTransaction, m sipmsg.Request, respond func(sipmsg.Reply)) {
	c.mu.Lock()
	busy := req.IsInvite() && (c.state != answered || !c.mayAwaitACK(req.CSeq().SeqNo)) || len(c.turn) > 0 && (req.IsInvite() || len(m.Body()) > 0)
	c.mu.Unlock()
	var description []byte
	offer, err := findDescription(m)
	switch {
	case busy || c.session.awaitsAnswer():
		err = errPending
	case err == nil && offer != nil:
		description, err = c.session.answer(offer)
	case err == nil && req.IsInvite():
		description, err = c.session.offer()
	}
	if err != nil {
		respond(refusalOfChange(err))
		return
	}
	c.retarget(req.Contact())
	if !req.IsInvite() {
		respond(c.withSession(status(200, "OK", c.acceptTimer(m)...), description))
	} else if err := c.accept(c.ended, req, tx, description, offer == nil); errors.Is(err, errPending) {
		respond(pending())
	} else if c.ended.Err() == nil {
		c.agent.report(c.ended, req, err)
	}
}

func refusalOfChange(err error) sipmsg.Reply {
	switch {
	case errors.Is(err, errPending):
		return pending()
	case errors.Is(err, sipmsg.ErrNoMedia):
		return notAcceptable()
	}
	return serverError()
}

// handleNotify reads how the transfer is going (RFC 3515, Section 2.4.5).
func (c *call) handleNotify(m sipmsg.Request, respond func(sipmsg.Reply)) {
	if c.takeKeys(m) {
		respond(success())
		return
	}
	c.mu.Lock()
	referring := c.referring
	c.mu.Unlock()
	if !referring || !hasItem(m, "Event", "refer") {
		respond(noSuchCall())
		return
	}
	respond(success())

	code := 0
	line, _, _ := strings.Cut(string(m.Body()), "\n")
	if fields := strings.Fields(line); len(fields) >= 2 {
		code, _ = strconv.Atoi(fields[1])
	}
	if code < 200 && hasItem(m, "Subscription-State", "terminated") {
		code = 200 // the phone is trying, and will say no more
	}
	// Two places are kept free of progress reports, so that the outcome always fits.
	if code >= 200 || len(c.transfer) < cap(c.transfer)-2 {
		select {
		case c.transfer <- code:
		default:
		}
	}
}

// takeKeys reports whether a NOTIFY is one of KPML, and counts its keys.
func (c *call) takeKeys(m sipmsg.Request) bool {
	if !hasItem(m, "Event", "kpml") {
		return false
	}
	for _, key := range dtmf.KPMLKeys(m.Body()) {
		c.session.keys.Press(key, dtmf.ByKPML)
	}
	return true
}
