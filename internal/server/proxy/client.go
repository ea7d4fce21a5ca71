package proxy

import (
	"context"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"
)

// dialTimeout bounds a name lookup and a new connection.
const dialTimeout = 10 * time.Second

// start sends a request in a new transaction. The call's own context plays no part, because sipgo
// lets the requests for one address share a dial.
func (p *Proxy) start(out *sip.Request) (sip.ClientTransaction, error) {
	ctx, cancel := context.WithTimeout(p.life, dialTimeout)
	defer cancel()
	tx, err := p.ua.TransactionLayer().Request(ctx, out)
	if err != nil {
		p.logUnreachable(out, err)
		return nil, err
	}
	return tx, nil
}

// write sends a request with no transaction.
func (p *Proxy) write(out *sip.Request) {
	ctx, cancel := context.WithTimeout(p.life, dialTimeout)
	defer cancel()
	conn, err := p.ua.TransportLayer().ClientRequestConnection(ctx, out)
	if err == nil {
		err = conn.WriteMsg(out)
		_, _ = conn.TryClose() // only gives back the reference
	}
	if err != nil {
		p.logUnreachable(out, err)
	}
}

// send sends a request of the proxy's own, whose response changes nothing.
func (p *Proxy) send(out *sip.Request) {
	tx, err := p.start(out)
	if err != nil {
		return
	}
	// sipgo blocks until each response is read. The transaction ends by itself, or with the proxy.
	go func() {
		for {
			select {
			case <-tx.Responses():
			case <-tx.Done():
				return
			case <-p.life.Done():
				tx.Terminate()
				return
			}
		}
	}()
}

func (p *Proxy) logUnreachable(out *sip.Request, err error) {
	p.config.Logger.Warn("request not forwarded", "method", out.Method, "to", out.Destination(), "transport", out.Transport(), "error", err)
}

// cancel sends the CANCEL for the branch's INVITE (RFC 3261, Section 9.1).
func (b *branch) cancel() {
	out := b.follow(sip.CANCEL, b.out.Recipient, b.out.To(), b.out.CSeq().SeqNo)
	out.PrependHeader(b.out.Via().Clone())
	sip.CopyHeaders("Route", b.out, out)
	out.SetTransport(b.out.Transport())
	out.SetDestination(b.out.Destination())
	out.Laddr = b.out.Laddr
	b.send(out)
}

// hangUp ends a call whose 2xx cannot go back: the caller has had a 487 from sipgo or another
// branch's 2xx, or is gone. Nobody else could tell the callee.
func (b *branch) hangUp(res *sip.Response) {
	if !b.req.IsInvite() || res.To() == nil {
		return
	}
	seq := b.out.CSeq().SeqNo
	b.write(b.inDialog(sip.ACK, res, seq))
	if b.dialog == nil {
		b.send(b.inDialog(sip.BYE, res, seq+1))
	}
}

// inDialog returns a request for the dialog of res, as its caller's would leave the proxy.
func (b *branch) inDialog(method sip.RequestMethod, res *sip.Response, seq uint32) *sip.Request {
	target := b.out.Recipient
	if contact := res.Contact(); contact != nil {
		target = contact.Address
	}
	out := b.follow(method, target, res.To(), seq)
	if b.dialog != nil {
		sip.CopyHeaders("Route", b.out, out)
	} else {
		routes := res.GetHeaders("Record-Route")
		beyond := routes[:max(0, len(routes)-len(b.out.GetHeaders("Record-Route")))]
		for _, h := range slices.Backward(beyond) {
			out.AppendHeader(sip.NewHeader("Route", h.Value()))
		}
	}
	b.local.address(out, b.to)
	return out
}

// follow returns a request with the Call-ID and From of the branch's own.
func (b *branch) follow(method sip.RequestMethod, target sip.Uri, to *sip.ToHeader, seq uint32) *sip.Request {
	out := sip.NewRequest(method, target)
	hops := sip.MaxForwardsHeader(70)
	for _, h := range []sip.Header{&hops, b.out.From(), to, b.out.CallID(), &sip.CSeqHeader{SeqNo: seq, MethodName: method}} {
		out.AppendHeader(sip.HeaderClone(h))
	}
	out.SetBody(nil)
	return out
}
