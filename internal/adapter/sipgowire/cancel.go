package sipgowire

import (
	"context"
	"slices"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
)

// cancel ends an INVITE that its sender has given up. The CANCEL must wait for a provisional
// response (RFC 3261, Section 9.1); if one has come, it is sent before cancel returns. What is left
// ends with the transaction, which is within 32 s or when the user agent is closed.
func (e *Exchanger) cancel(t *transaction) {
	ctx, stop := context.WithTimeout(context.Background(), sip.Timer_B)
	if t.proceeding {
		e.sendCancel(t)
	}
	go func() {
		defer stop()
		defer t.Terminate()
		for cancelled := t.proceeding; ; cancelled = true {
			select {
			case res := <-t.Responses():
				if res.IsSuccess() {
					e.hangUp(t, res)
				}
				if !res.IsProvisional() {
					return
				}
				if !cancelled {
					e.sendCancel(t)
				}
			case <-t.Done():
				return
			case <-ctx.Done():
				return
			}
		}
	}()
}

func (e *Exchanger) sendCancel(t *transaction) {
	req := t.follow(sip.CANCEL, t.req.Recipient, t.req.To(), 0)
	sip.CopyHeaders("Route", t.req, req)
	req.SetDestination(t.req.Destination())
	e.sendAside(req)
}

// hangUp ends a call whose 2xx has crossed the CANCEL (RFC 3261, Section 15).
func (e *Exchanger) hangUp(t *transaction, res *sip.Response) {
	if res.To() == nil {
		return
	}
	target := t.req.Recipient
	if contact := res.Contact(); contact != nil {
		target = contact.Address
	}
	inDialog := func(method sip.RequestMethod, step uint32) *sip.Request {
		req := t.follow(method, target, res.To(), step)
		req.Via().Params.Add("branch", sip.GenerateBranch())
		for _, h := range slices.Backward(res.GetHeaders("Record-Route")) {
			req.AppendHeader(sip.NewHeader("Route", h.Value()))
		}
		return req
	}
	asItIs := func(*sipgo.Client, *sip.Request) error { return nil }
	_ = e.Client.WriteRequest(inDialog(sip.ACK, 0), asItIs) // Without it the callee hangs up by itself.
	e.sendAside(inDialog(sip.BYE, 1))
}

// follow returns a request with the transaction's Via, From and Call-ID, and its CSeq plus step.
func (t *transaction) follow(method sip.RequestMethod, target sip.Uri, to *sip.ToHeader, step uint32) *sip.Request {
	req, hops := sip.NewRequest(method, *target.Clone()), sip.MaxForwardsHeader(70)
	seq := &sip.CSeqHeader{SeqNo: t.req.CSeq().SeqNo + step, MethodName: method}
	for _, h := range []sip.Header{t.req.Via(), &hops, t.req.From(), to, t.req.CallID(), seq} {
		req.AppendHeader(sip.HeaderClone(h))
	}
	req.SetBody(nil)
	req.SetTransport(t.req.Transport())
	req.Laddr = t.req.Laddr
	return req
}

// sendAside sends a request whose response changes nothing. Whoever would hear of a failure has gone.
func (e *Exchanger) sendAside(req *sip.Request) {
	ctx, cancel := context.WithTimeout(context.Background(), probeTimeout)
	defer cancel()
	if t, err := e.open(ctx, req, probeTimeout); err == nil {
		go func() {
			_, _ = t.await(context.Background())
			t.Terminate()
		}()
	}
}
