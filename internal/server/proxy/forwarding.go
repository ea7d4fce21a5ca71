package proxy

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// A forwarding is one request on its way through the proxy: the response context of RFC 3261,
// Section 16.7.
type forwarding struct {
	*Proxy
	req      *sip.Request
	tx       sip.ServerTransaction
	back     hop
	branches []*branch

	dialog     *dialog // nil outside a dialog
	fromCaller bool

	// cancelBranches cancels the INVITEs that have had no final response.
	cancelBranches context.CancelFunc

	winnerMu sync.Mutex
	winner   *branch

	// bypassed means that the 2xx was too large for the transaction, which knows nothing of it.
	bypassed bool
}

func (p *Proxy) newForwarding(req *sip.Request, tx sip.ServerTransaction) *forwarding {
	return &forwarding{Proxy: p, req: req, tx: tx, back: hopBack(req), fromCaller: true}
}

func (f *forwarding) run(ctx context.Context) {
	if !f.enter() {
		f.answer(ctx, f.req, f.tx, unavailable())
		return
	}
	refused := f.exchange(ctx)
	f.working.Done()
	if refused {
		sipgowire.AwaitAck(f.req, f.tx)
	} else if f.bypassed && f.req.IsInvite() {
		// Until the sender stops retransmitting, a new transaction would place the call again.
		select {
		case <-time.After(sip.Timer_L):
		case <-f.tx.Done():
		case <-f.life.Done():
		}
	}
}

// exchange reports whether it has refused the request, or sipgo has after a CANCEL.
func (f *forwarding) exchange(ctx context.Context) (refused bool) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(f.life, stop)()

	var ringing context.Context
	ringing, f.cancelBranches = context.WithCancel(f.life)
	defer f.cancelBranches()
	if f.req.IsInvite() {
		if !f.tx.OnCancel(func(*sip.Request) { f.cancelBranches() }) || !f.tx.OnTerminate(func(string, error) { f.cancelBranches() }) {
			return true
		}
		f.reply(sipmsg.Reply{Code: 100, Reason: "Trying"})
	}
	var running sync.WaitGroup
	for _, b := range f.branches[1:] {
		running.Go(func() { b.run(ringing) })
	}
	f.branches[0].run(ringing)
	running.Wait()
	if f.winner != nil {
		return sipgowire.Cancelled(f.tx)
	}
	return f.refuse(ctx)
}

// win reports whether a branch's 2xx is the one for the sender.
func (f *forwarding) win(b *branch) bool {
	f.winnerMu.Lock()
	defer f.winnerMu.Unlock()
	if f.winner == nil && f.tx.Err() == nil {
		f.winner = b
		f.cancelBranches()
	}
	return f.winner == b
}

// refuse sends the best refusal, and reports whether an ACK for it is still to come.
func (f *forwarding) refuse(ctx context.Context) bool {
	best := slices.MinFunc(f.branches, func(a, b *branch) int { return a.rank() - b.rank() })
	f.endDialog(best.code())
	switch {
	case f.tx.Err() != nil:
	case f.life.Err() != nil:
		f.reply(unavailable())
	case best.refusal == nil && best.failure.Code == 408 && !f.req.IsInvite():
		// The sender has given up by now, so a 408 would be wasted (RFC 4320, Section 4.2).
	case best.refusal == nil:
		f.reply(best.failure)
	case f.dialog == nil && f.req.IsInvite() && f.config.Refused != nil && f.config.Refused(ctx, f.req, f.tx, f.copyResponse(best.refusal)):
		return sipgowire.Cancelled(f.tx)
	default:
		f.passBack(best.refusal)
	}
	return true
}

// endDialog forgets the request's dialog if a final response with this code ends it.
func (f *forwarding) endDialog(code int) {
	if f.dialog != nil && f.dialog.ends(f.req, code) {
		f.dialogs.remove(f.dialog.id)
	}
}

func (f *forwarding) reply(reply sipmsg.Reply) {
	if res, err := sipgomsg.NewResponse(f.req, reply); err == nil {
		_ = f.respond(res) // logged there
	}
}

func unavailable() sipmsg.Reply {
	return sipmsg.Reply{Code: 503, Reason: "Service Unavailable"}
}
