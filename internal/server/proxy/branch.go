package proxy

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

// closingTime is how long a branch may take to end once the proxy is closing.
const closingTime = 500 * time.Millisecond

// A branch is one copy of a request, and its client transaction.
type branch struct {
	*forwarding
	out *sip.Request
	to  hop

	refusal *sip.Response // the final response, unless that was a 2xx
	failure sipmsg.Reply  // what stands for a final response that never came

	begunMu sync.Mutex
	begun   map[dialogID]bool // true once confirmed
}

// run returns when the branch has its final response or has failed. When ringing ends, an INVITE
// is cancelled.
func (b *branch) run(ringing context.Context) {
	b.failure = unavailable()
	defer b.forgetDialogs(false)
	if !b.req.IsInvite() {
		b.beginDialog(nil)
		ringing = context.WithoutCancel(ringing)
	}
	tx, err := b.start(b.out)
	if err != nil {
		return
	}
	tx.OnRetransmission(b.acceptAgain)
	switch res := b.await(ringing, tx); {
	case res == nil:
		tx.Terminate()
	case sipgowire.HidesLine(res):
		b.failure = sipmsg.Reply{Code: 502, Reason: "Bad Gateway"}
	case res.IsSuccess():
		b.accept(res)
	case b.failure.Code != 408: // else it is the 487 for the proxy's own CANCEL
		b.refusal = res
		if res.StatusCode >= 600 {
			b.cancelBranches() // no other route may be tried
		}
	}
}

// await passes provisional responses back, and returns the final one or nil.
func (b *branch) await(ringing context.Context, tx sip.ClientTransaction) *sip.Response {
	timeout := sipmsg.Reply{Code: 408, Reason: "Request Timeout"}
	timerC := time.NewTimer(b.config.RingTimeout)
	defer timerC.Stop()
	var (
		unwanted, closing        = ringing.Done(), b.life.Done()
		giveUp                   <-chan time.Time
		heard, cancel, cancelled bool
	)
	for {
		select {
		case res := <-tx.Responses():
			if !res.IsProvisional() {
				return res
			}
			heard = true
			if res.StatusCode > 100 && !cancel && !sipgowire.HidesLine(res) {
				timerC.Reset(b.config.RingTimeout)
				b.beginDialog(res)
				b.passBack(res)
			}
		case <-tx.Done():
			if errors.Is(tx.Err(), sip.ErrTransactionTimeout) {
				b.failure = timeout
			}
			return nil
		case <-timerC.C:
			if b.req.IsInvite() {
				b.failure, cancel = timeout, true
			}
		case <-unwanted:
			unwanted, cancel = nil, true
		case <-closing:
			closing, giveUp = nil, time.After(closingTime)
		case <-giveUp:
			return nil
		}
		// A CANCEL may not overtake its INVITE, so it waits for a response (RFC 3261, Section 9.1).
		if cancel && heard && !cancelled && b.req.IsInvite() {
			cancelled = true
			b.cancel()
			if giveUp == nil {
				giveUp = time.After(sip.Timer_B)
			}
		}
	}
}

func (b *branch) accept(res *sip.Response) {
	if !b.win(b) {
		b.hangUp(res)
		return
	}
	// The table changes first, since the sender's next request can follow at once.
	b.beginDialog(res)
	b.forgetDialogs(false)
	b.endDialog(res.StatusCode)
	if !b.passBack(res) {
		b.forgetDialogs(true)
		b.hangUp(res)
	}
}

// acceptAgain takes a 2xx after the first: a retransmission, or the answer of another phone
// behind the same hop.
func (b *branch) acceptAgain(res *sip.Response) {
	switch {
	case !res.IsSuccess() || sipgowire.HidesLine(res):
	case b.win(b):
		b.beginDialog(res)
		b.writeBack(b.copyResponse(res))
	default:
		b.hangUp(res)
	}
}

func (b *branch) code() int {
	if b.refusal != nil {
		return b.refusal.StatusCode
	}
	return b.failure.Code
}

// rank orders refusals, best first: 6xx, then the lowest class (RFC 3261, Section 16.7). Within a
// class, one that really came beats one that the proxy made up.
func (b *branch) rank() int {
	rank := b.code() / 100 % 6 * 2
	if b.refusal == nil {
		rank++
	}
	return rank
}
