package proxy

import (
	"slices"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// cancelTimeout is how long a caller who has cancelled waits for the next hop's 487.
const cancelTimeout = 4 * time.Second

// A transaction is the record of one request on its way through the proxy: the response context of
// RFC 3261, Section 16.7. It outlasts its final response only while more may come.
type transaction struct {
	*intake.Request // with the edits that all branches share
	proxy           *Proxy
	began           time.Duration

	branches, untried []*branch
	parallel, outward bool

	// A request inside a dialog has a place, and a new one may begin early dialogs.
	place *place
	early []dialogKey

	attempt *sipmsg.Attempt // nil once the learner has been told, or if it should not be
	verdict *sipmsg.Verdict // set if the call is the program's own to answer

	progress []byte // the last provisional response, for a retransmission
	best     outcome
	winner   *branch // whose 2xx went back
	acked    bool

	cancelled     bool
	cancelHeaders []sipmsg.Header

	concluded, forgotten bool
	deadline             time.Duration // for the 487 once cancelled, and for the record once concluded
}

// An outcome is how a branch ended: by a refusal, or by what stands for one that never came.
type outcome struct {
	res   *sipmsg.RawResponse
	reply sipmsg.Reply
}

func (o outcome) code() int {
	if o.res != nil {
		return o.res.Code()
	}
	return o.reply.Code
}

// rank orders refusals, best first: 6xx, then the lowest class (RFC 3261, Section 16.7). Within a
// class, one that really came beats one that the proxy made up.
func (o outcome) rank() int {
	rank := o.code() / 100 % 6 * 2
	if o.res == nil {
		rank++
	}
	return rank
}

func (t *transaction) isInvite() bool { return t.Method() == "INVITE" }

func (t *transaction) begin() {
	p := t.proxy
	t.began, p.transactions[t.ID] = p.gate.Now(), t
	if p.pending++; t.isInvite() && !t.Trying {
		t.Trying = true
		p.gate.Respond(t.Request, intake.Trying())
	}
}

// advance starts the next branch, or all of a fork's. When none is left or at work, it concludes.
func (t *transaction) advance() {
	switch {
	case t.concluded || slices.ContainsFunc(t.branches, (*branch).atWork):
	case len(t.untried) > 0:
		count := 1
		if t.parallel {
			count = len(t.untried)
		}
		starting := t.untried[:count]
		t.untried = t.untried[count:]
		t.start(starting...)
	case t.best.res == nil && t.cancelled:
		t.refuse(intake.Terminated())
	case t.best.res == nil && t.verdict != nil:
		t.refuse(t.verdict.Reply)
	case t.best.res == nil:
		t.refuse(t.best.reply)
	case t.best.code() == 503:
		// It would tell the caller that we serve nobody (RFC 3261, Section 16.7).
		t.refuse(sipmsg.ErrorReply(nil))
	case t.best.code() == 608 && t.proxy.config.Rejected != nil && t.Initial && t.isInvite() && !t.outward && t.verdict == nil && t.Back.Transport != loopback:
		t.announce(t.best.res)
	default:
		t.relayFinal(t.best.res)
	}
}

// settle takes the outcome of a branch.
func (t *transaction) settle(b *branch, o outcome) {
	code := o.code()
	switch {
	case t.parallel:
		if t.best.code() == 0 || o.rank() < t.best.rank() {
			t.best = o
		}
		if code >= 600 {
			t.cancelBranches() // no other route may be tried
		}
	case len(t.untried) > 0 && (o.res == nil && b.state != proceeding || code == 503 || b.optional && isNotTheCallee(code)):
		t.proxy.stats.Failovers++
		t.proxy.gate.Logger.Warn("trying another hop", "failed", b.hop.uri, "address", b.to.Addr, "code", code, "call_id", intake.First(t, "Call-ID"))
	default:
		t.best, t.untried = o, nil
	}
	t.advance()
}

// isNotTheCallee reports whether a refusal may be the route's, so that another is worth trying.
func isNotTheCallee(code int) bool {
	return code < 600 && code != 480 && code != 486 && code != 487
}

// refuse sends a final response of our own.
func (t *transaction) refuse(reply sipmsg.Reply) {
	if reply.Code == 408 && !t.isInvite() {
		// The sender has given up by now, so it would be wasted (RFC 4320, Section 4.2).
		t.proxy.gate.NotePassed(t.ID, nil)
	} else {
		t.proxy.gate.Finish(t.Request, reply)
	}
	t.conclude(reply.Code)
}

// giveUp refuses the request without waiting for its branches.
func (t *transaction) giveUp(reply sipmsg.Reply) {
	t.cancelBranches()
	t.refuse(reply)
}

func (t *transaction) relayFinal(res *sipmsg.RawResponse) {
	t.proxy.buf = res.AppendVerbatim(t.proxy.buf[:0])
	t.proxy.gate.Conclude(t.Request, t.proxy.buf)
	t.conclude(res.Code())
}

// conclude notes that the sender has its final response.
func (t *transaction) conclude(code int) {
	p := t.proxy
	t.concluded, t.deadline, t.untried, t.progress = true, p.gate.Now()+intake.Lifetime, nil, nil
	p.pending--
	if code >= 300 {
		t.learn(code)
	}
	for _, key := range t.early {
		p.dialogs.dropEarly(key)
	}
	if t.place != nil && t.place.endsWith(t, code) {
		p.endDialog(t.place)
	}
	t.forgetIfDone()
}

func (t *transaction) forgetIfDone() {
	awaitsAck := t.winner != nil && t.isInvite() && !t.acked
	if t.concluded && !awaitsAck && !slices.ContainsFunc(t.branches, func(b *branch) bool { return b.state != finished }) {
		t.forget()
	}
}

func (t *transaction) forget() {
	if !t.forgotten {
		t.forgotten = true
		delete(t.proxy.transactions, t.ID)
		t.proxy.gate.Release(t.Request)
	}
}

// repeat takes a retransmission, which may have come on a new connection.
func (t *transaction) repeat(r *intake.Request) {
	t.proxy.gate.Stats.Repeated++
	switch t.Back = r.Back; {
	case t.concluded && !t.isInvite():
		t.proxy.gate.Absorb(r)
	case t.progress != nil:
		t.proxy.send(t.progress, t.Back)
	case t.isInvite():
		t.proxy.gate.Respond(r, intake.Trying())
	}
}

func (t *transaction) tick(now time.Duration) {
	switch {
	case t.concluded && now > t.deadline:
		t.forget()
	case t.cancelled && !t.concluded && now > t.deadline:
		t.giveUp(intake.Terminated())
	default:
		for _, b := range t.branches {
			t.tickBranch(b, now)
		}
	}
}
