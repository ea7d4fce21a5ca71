package sipgocall

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// An exchange is a request of ours and its responses.
//
// sipgo sends at most 1,300 bytes by UDP, and a carrier's INVITE is often longer. A peer that was
// reached by UDP may have nothing else, so such a message is written to sipgo's socket from here.
type exchange struct {
	dialog   *dialog
	req      *sip.Request
	tx       *sip.ClientTx
	heard    bool          // a response has come
	interval time.Duration // until we repeat the request, or 0 if sipgo does

	credentials sipmsg.Credentials
	answers     int // to challenges, so far
}

func oversized(msg sip.Message) bool {
	return !sip.IsReliable(msg.Transport()) && sipgowire.Size(msg) > sipgowire.MaxUDPBytes()
}

func writeDatagram(conn sip.Connection, msg sip.Message) error {
	socket, ok := conn.(*sip.UDPConnection)
	to, err := net.ResolveUDPAddr("udp", msg.Destination())
	if !ok || err != nil {
		return fmt.Errorf("%w: no UDP socket leads to %s", sip.ErrTransactionTransport, msg.Destination())
	}
	_, err = socket.WriteTo([]byte(msg.String()), to)
	return err
}

// start sends a request.
func (d *dialog) start(ctx context.Context, req *sip.Request) (*exchange, error) {
	transactions := d.agent.ua.TransactionLayer()
	tx, err := transactions.NewClientTransaction(ctx, req)
	if err != nil && d.listener != "" && d.listener != req.Destination() {
		d.lock.Lock()
		d.nextHop = d.listener
		d.lock.Unlock()
		req.SetDestination(d.listener)
		tx, err = transactions.NewClientTransaction(ctx, req)
	}
	if err != nil {
		return nil, fmt.Errorf("sipgocall: %w: %w", sip.ErrTransactionTransport, err)
	}
	e := &exchange{dialog: d, req: req, tx: tx, credentials: d.credentials}
	// Init refuses an oversized request only once the transaction is ready for its responses.
	if err = tx.Init(); err != nil && oversized(req) {
		e.interval, err = sip.T1, writeDatagram(tx.Connection(), req)
	}
	if err != nil {
		tx.Terminate()
		return nil, fmt.Errorf("sipgocall: sending %s: %w", req.Method, err)
	}
	return e, nil
}

// next returns the next response, other than a challenge that it has answered.
func (e *exchange) next(ctx context.Context) (*sip.Response, error) {
	for {
		var again <-chan time.Time
		if e.interval > 0 && (!e.heard || !e.req.IsInvite()) {
			again = time.After(e.interval)
		}
		select {
		case res := <-e.tx.Responses():
			e.heard = true
			if answered, err := e.authenticate(ctx, res); err != nil {
				return nil, err
			} else if !answered {
				return res, nil
			}
		case <-again:
			e.interval *= 2
			_ = writeDatagram(e.tx.Connection(), e.req) // as good as lost, if it fails
		case <-e.tx.Done():
			return nil, fmt.Errorf("sipgocall: no response to %s: %w", e.req.Method, cmp.Or(e.tx.Err(), sip.ErrTransactionTerminated))
		case <-ctx.Done():
			return nil, fmt.Errorf("sipgocall: no response to %s: %w", e.req.Method, ctx.Err())
		}
	}
}

func (e *exchange) final(ctx context.Context) (*sip.Response, error) {
	for {
		if res, err := e.next(ctx); err != nil || !res.IsProvisional() {
			return res, err
		}
	}
}

// end stops whichever transaction is the latest.
func (e *exchange) end() { e.tx.Terminate() }

// send sends a request other than INVITE, and returns its final response.
func (d *dialog) send(ctx context.Context, req *sip.Request) (*sip.Response, error) {
	ctx, cancel := context.WithTimeout(ctx, d.patience())
	defer cancel()
	e, err := d.start(ctx, req)
	if err != nil {
		return nil, err
	}
	defer e.end()
	return e.final(ctx)
}

// acknowledge sends the ACK of a 2xx, and again for each copy of it (RFC 3261, Section 13.2.2.4).
func (d *dialog) acknowledge(e *exchange, answer []byte) {
	ack := d.numberedRequest(sip.ACK, e.req.CSeq().SeqNo, answer, proofs(e.req)...)
	if !d.transport.Reliable() {
		send := func() { _ = writeDatagram(e.tx.Connection(), ack) } // the peer repeats its 2xx until one arrives
		e.tx.OnRetransmission(func(res *sip.Response) {
			if responseTag(res) == d.peerTag {
				send()
			}
		})
		send()
		return
	}
	d.agent.report(context.Background(), ack, d.agent.ua.TransportLayer().WriteMsg(ack))
}

func responseTag(res *sip.Response) string {
	if res.To() == nil {
		return ""
	}
	return sipgowire.Mended(res.To()).Params.GetOr("tag", "")
}

// abandon cancels an INVITE that nobody waits for any more, once the peer has shown that it has it
// (Section 9.1). accepted gets a 2xx that comes all the same.
func (d *dialog) abandon(e *exchange, accepted func(context.Context, *sip.Response)) {
	e.credentials = sipmsg.Credentials{} // an answer to a challenge would ring anew
	d.agent.background(func(ctx context.Context) {
		var res *sip.Response
		var err error
		if !e.heard {
			res, err = e.next(ctx)
		}
		if err == nil && (res == nil || res.IsProvisional()) {
			if cancel, err := d.start(ctx, cancellation(e.req)); err == nil {
				cancel.credentials = sipmsg.Credentials{} // it cannot be sent again (Section 22.1)
				d.agent.background(func(ctx context.Context) {
					defer cancel.end()
					_, _ = cancel.final(ctx) // the INVITE's own response tells the outcome
				})
			}
			res, err = e.final(ctx)
		}
		if err != nil {
			e.end()
		} else if res.IsSuccess() {
			accepted(ctx, res)
		}
	})
}

func cancellation(invite *sip.Request) *sip.Request {
	req := sip.NewRequest(sip.CANCEL, invite.Recipient)
	for _, name := range []string{"Via", "Route", "From", "To", "Call-ID"} {
		sip.CopyHeaders(name, invite, req)
	}
	req.AppendHeader(&sip.CSeqHeader{SeqNo: invite.CSeq().SeqNo, MethodName: sip.CANCEL})
	req.AppendHeader(new(sip.MaxForwardsHeader(70)))
	req.SetBody(nil)
	req.SetTransport(invite.Transport())
	req.SetDestination(invite.Destination())
	req.Laddr = invite.Laddr
	return req
}

// respond is [sipgomsg.Respond], and also sends a 2xx that is too long for that.
func respond(req *sip.Request, tx sip.ServerTransaction, reply sipmsg.Reply) error {
	if reply.Code < 300 && len(reply.Body) > 0 && tx.Err() == nil {
		if res, err := sipgomsg.NewResponse(req, reply); err == nil && oversized(res) {
			return writeDatagram(sipgowire.Connection(tx), res)
		}
	}
	return sipgomsg.Respond(req, tx, reply)
}
