package sipgocall

import (
	"context"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// Intercept returns a handler that takes the requests inside the agent's calls, and gives all others
// to next. Put it outermost, on each method that has a handler and on OnNoRoute. With a nil next,
// the others get 481, or 405 if they belong to no dialog.
func (a *Agent) Intercept(next sipgo.RequestHandler) sipgo.RequestHandler {
	return func(req *sip.Request, tx sip.ServerTransaction) {
		switch d := a.find(req); {
		case d != nil:
			d.currentOwner().handle(d, req, tx)
		case next != nil:
			next(req, tx)
		case req.IsAck():
		case req.To() != nil && toTag(req) != "" || req.IsCancel() || req.Method == sip.PRACK || req.Method == sip.BYE:
			_ = sipgomsg.Respond(req, tx, noSuchCall())
		default:
			_ = sipgomsg.Respond(req, tx, notAllowed())
		}
	}
}

func (a *Agent) find(req *sip.Request) *dialog {
	if req.To() == nil || req.From() == nil || req.CSeq() == nil {
		return nil
	}
	tag := toTag(req)
	if tag == "" {
		return nil
	}
	a.mu.RLock()
	d := a.dialogs[tag]
	a.mu.RUnlock()
	// A dialog beside a call does not keep the peer's tag, which a NOTIFY may be the first to give.
	if d == nil || d.callID != callID(req) || d.peerTag != "" && d.peerTag != fromTag(req) {
		return nil
	}
	return d
}

func (a *Agent) register(d *dialog) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.dialogs[d.tag] = d
}

func (a *Agent) forget(d *dialog) {
	d.stopTimer()
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.dialogs, d.tag)
}

// background runs what no call waits for. Close does, and gives it only a moment more.
func (a *Agent) background(f func(context.Context)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closed {
		return
	}
	a.tasks.Go(func() {
		ctx, cancel := a.lingering(context.Background())
		defer cancel()
		ctx, cancel = context.WithTimeout(ctx, a.config.Timeout)
		defer cancel()
		f(ctx)
	})
}

// lingering returns a context that ends a moment after ctx or the agent, in which a last message can leave.
func (a *Agent) lingering(ctx context.Context) (context.Context, context.CancelFunc) {
	lingering, cancel := context.WithCancel(context.WithoutCancel(ctx))
	soon := func() { time.AfterFunc(sip.T1, cancel) }
	first, second := context.AfterFunc(ctx, soon), context.AfterFunc(a.closing, soon)
	return lingering, func() {
		first()
		second()
		cancel()
	}
}
