package proxy

import (
	"net"
	"net/netip"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// Reply returns a refusal as plain data, so that [Config.Refused] can send it later.
func Reply(res *sip.Response) sipmsg.Reply {
	reply := sipmsg.Reply{Code: res.StatusCode, Reason: res.Reason, Body: res.Body()}
	for _, h := range res.Headers() {
		if !sipgowire.IsFraming(h) {
			reply.Headers = append(reply.Headers, sipmsg.Header{Name: h.Name(), Value: h.Value()})
		}
	}
	return reply
}

// copyResponse returns res as the sender of the request is to get it. Its Via lines are the
// request's, whatever the other side has made of them.
func (f *forwarding) copyResponse(res *sip.Response) *sip.Response {
	out := res.Clone()
	sipgowire.Mend(&out.MessageData)
	edit := sipgomsg.WrapResponse(out)
	edit.RemoveHeader("Via")
	for _, via := range slices.Backward(f.req.GetHeaders("Via")) {
		out.PrependHeader(sip.HeaderClone(via))
	}
	sipgowire.NoteSource(out.Via(), f.req.MessageData.Source())
	out.SetTransport(f.back.transport)
	out.SetDestination(f.back.addr)

	behindNext := f.next != nil
	if !f.trusts(&res.MessageData) && (!f.fromCaller || !behindNext) {
		edit.RemoveHeader(assertedIdentity)
	}
	if !f.trusts(&f.req.MessageData) && (f.fromCaller || !behindNext) {
		keepPrivate(edit)
	}
	return out
}

// passBack sends a branch's response to the sender, and reports whether it went.
//
// A response must take the transport of its request, however large it is, and sipgo's transaction
// would refuse it and die. So a large one goes straight to the socket. For a refusal the
// transaction then gets a shorter copy, to retransmit and to match the ACK with.
func (f *forwarding) passBack(res *sip.Response) bool {
	out := f.copyResponse(res)
	if sipgowire.Fits(out) {
		return f.respond(out) == nil
	}
	if f.tx.Err() != nil {
		return false
	}
	sent := f.writeBack(out)
	if out.StatusCode >= 300 && sipgowire.Shrink(out) {
		return f.respond(out) == nil
	}
	if out.IsSuccess() {
		f.bypassed = true
	}
	return sent
}

func (f *forwarding) respond(res *sip.Response) error {
	err := sipgowire.Respond(f.tx, res)
	f.logUnsent(res, err)
	return err
}

// writeBack sends a response on the transaction's socket, which outlasts the transaction.
func (f *forwarding) writeBack(res *sip.Response) bool {
	var err error
	switch conn := sipgowire.Connection(f.tx).(type) {
	case nil:
		err = sipgowire.Respond(f.tx, res)
	case *sip.UDPConnection:
		to, _ := netip.ParseAddrPort(f.back.addr) // if it is invalid, the write says so
		_, err = conn.WriteTo([]byte(res.String()), net.UDPAddrFromAddrPort(to))
	default:
		err = conn.WriteMsg(res)
	}
	f.logUnsent(res, err)
	return err == nil
}

func (f *forwarding) logUnsent(res *sip.Response, err error) {
	if err != nil {
		f.config.Logger.Debug("response not passed back", "code", res.StatusCode, "to", f.back.addr, "error", err)
	}
}
