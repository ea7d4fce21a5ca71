package sipgocall

import (
	"context"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// A conversation is two joined dialogs. It passes the requests of each on to the other, and between
// them costs no goroutine.
type conversation struct {
	bridge         *Bridge
	agent          *Agent
	caller, callee *dialog
	answer         []byte // the callee's first description
	relay          *relay // nil where media flows directly
	ended          func(sipmsg.Ending)
	ledger         ledger
	left           atomic.Bool // to the next process

	// ready is closed when the calls are joined, or will never be. The callee's requests wait for it.
	ready   chan struct{}
	started time.Time
	over    context.Context
	end     context.CancelFunc
	once    sync.Once

	mu      sync.Mutex
	awaited map[*dialog]awaitedAnswer
}

// An awaitedAnswer is the ACK that one party owes us.
type awaitedAnswer struct {
	cseq uint32
	take func(ack *sip.Request)
}

func (b *Bridge) newConversation(caller *dialog, ended func(sipmsg.Ending)) *conversation {
	v := &conversation{bridge: b, agent: b.agent, caller: caller, ended: ended, ready: make(chan struct{}), awaited: make(map[*dialog]awaitedAnswer)}
	v.over, v.end = context.WithCancel(context.Background())
	return v
}

// takeOver ends the call for its flow, and reports false if the caller has hung up first.
func (v *conversation) takeOver(c *call) bool {
	v.started = time.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.state != answered {
		return false
	}
	if dir := v.bridge.config.Dir; dir != "" {
		v.ledger.mu.Lock()
		v.ledger.path = filepath.Join(dir, c.tag+entrySuffix)
		v.ledger.mu.Unlock()
	}
	c.lock.Lock()
	c.owner = v
	c.lock.Unlock()
	c.state = completed
	c.end()
	if v.relay != nil {
		c.session.release(kindAudio)
		v.relay.start()
	}
	v.bridge.joined.Add(1)
	close(v.ready)
	return true
}

// discard undoes a join that failed. The caller's dialog is left as it is.
func (v *conversation) discard() {
	v.once.Do(v.end)
	close(v.ready)
	if v.relay != nil {
		v.relay.callee.close()
	}
	if v.callee != nil {
		v.agent.forget(v.callee)
		v.hangUp(v.callee, nil)
	}
}

// finish ends the conversation, by the BYE of one party or with none, and hangs up on the rest.
func (v *conversation) finish(by *dialog, bye sipmsg.Request) {
	var reason []sipmsg.Header
	reported := false
	if bye != nil {
		// A callee marks a call as unwanted with cause 607 (RFC 8197, Section 4).
		reason = copied(bye, "Reason")
		reported = by == v.callee && slices.ContainsFunc(sipmsg.Reasons(bye), func(r sipmsg.Reason) bool {
			return strings.EqualFold(r.Protocol, "SIP") && r.Cause == 607
		})
	}
	v.once.Do(func() {
		for _, d := range []*dialog{v.caller, v.callee} {
			if d != by {
				v.hangUp(d, reason)
			}
		}
		v.stop(reported)
	})
}

// stop lets go of both dialogs and sends nothing.
func (v *conversation) stop(reported bool) {
	v.end()
	v.closeLedger(false)
	for _, d := range []*dialog{v.caller, v.callee} {
		if d.stopTimer(); !v.left.Load() {
			v.agent.forget(d)
		}
	}
	if v.relay != nil {
		v.relay.callee.close()
		v.relay.caller.close()
	}
	v.bridge.joined.Add(-1)
	if toldLater := v.left.Load() && v.ledger.attempt != nil; v.ended != nil && !toldLater {
		v.ended(sipmsg.Ending{Status: 200, Duration: max(0, time.Since(v.started)), Reported: reported})
	}
}

// leave is for an agent that closes. Two people whose media flows directly can talk on without us.
func (v *conversation) leave() {
	if <-v.ready; v.relay != nil {
		v.finish(nil, nil)
	}
	v.once.Do(func() {
		v.left.Store(v.closeLedger(true))
		v.stop(false)
	})
}

func (v *conversation) hangUp(d *dialog, reason []sipmsg.Header) {
	v.agent.background(func(ctx context.Context) { _ = d.bye(ctx, reason...) }) // the call is over either way
}

func (v *conversation) lost(d *dialog) {
	<-v.ready
	v.finish(d, nil)
}

func (v *conversation) other(d *dialog) *dialog {
	if d == v.caller {
		return v.callee
	}
	return v.caller
}

func (v *conversation) handle(from *dialog, req *sip.Request, tx sip.ServerTransaction) {
	<-v.ready
	defer v.save()
	m, reply := sipgomsg.Wrap(req, tx), success()
	switch {
	case v.left.Load() && req.IsInvite():
		reply = pending() // on which it is tried again in a moment
	case v.left.Load():
		return // the next process will get a copy, and a 481 would end the call
	case req.IsAck():
		v.takeACK(from, req)
		return
	case req.Method == sip.BYE:
		defer v.finish(from, m)
	case v.over.Err() != nil || req.IsCancel() || req.Method == sip.PRACK:
		reply = noSuchCall()
	case req.Method == sip.UPDATE && len(req.Body()) == 0:
		from.retarget(req.Contact())
		reply = from.withSession(status(200, "OK", from.acceptTimer(m)...), nil)
	case req.Method == sip.UPDATE || req.IsInvite():
		v.passChange(from, req, tx)
		return
	case req.Method == sip.INFO || req.Method == sip.MESSAGE:
		reply = v.pass(from, m)
	case req.Method == sip.OPTIONS:
		reply = capabilities()
	case req.Method == sip.NOTIFY: // of a subscription that the test made, and which will lapse
	default:
		reply = notAllowed()
	}
	v.agent.report(v.over, req, respond(req, tx, reply))
}
