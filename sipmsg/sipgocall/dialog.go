package sipgocall

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

var errBadInvite = errors.New("sipgocall: a call needs From, Call-ID, CSeq, Contact, and To with no tag")

// A dialog is what stays the same in every message of a call (RFC 3261, Section 12.1.1).
type dialog struct {
	callID, callerTag string

	// tag is random, so that an ACK or a PRACK proves that its sender gets our responses.
	tag string

	transport sipmsg.Transport
	local     netip.AddrPort // the listener, perhaps on every address
	public    netip.AddrPort
	contact   string

	// nextHop is where the responses go. Our requests go there too, and not to Contact: that
	// passes NAT, and no stranger can aim them at another host.
	nextHop string
}

func newDialog(req *sip.Request, tx sip.ServerTransaction, origin sipmsg.Origin, config Config) (dialog, error) {
	if req.From() == nil || req.To() == nil || req.CallID() == nil || req.CSeq() == nil || req.Contact() == nil || toTag(req) != "" {
		return dialog{}, errBadInvite
	}
	connected, ok := tx.(interface{ Connection() sip.Connection })
	if !ok || connected.Connection() == nil || !origin.Addr.IsValid() {
		return dialog{}, errors.New("sipgocall: the transaction has no connection")
	}
	d := dialog{
		callID: callID(req), callerTag: fromTag(req), tag: rand.Text()[:16],
		transport: origin.Transport,
		local:     addrPort(connected.Connection().LocalAddr()),
		nextHop:   origin.Addr.String(),
	}
	if !d.transport.Reliable() {
		d.nextHop = sipgowire.ResponseAddr(req)
	}
	addr, err := localAddrFor(origin.Addr.Addr().Unmap(), d.local.Addr())
	if err != nil {
		return dialog{}, err
	}
	d.public = netip.AddrPortFrom(publicFor(addr, config.PublicAddr).WithZone(""), d.local.Port())
	switch {
	case d.transport == sipmsg.UDP:
		d.contact = "<sip:" + d.public.String() + ">"
	case d.transport == sipmsg.TLS && req.Recipient.IsEncrypted():
		d.contact = "<sips:" + d.public.String() + ">"
	default:
		d.contact = "<sip:" + d.public.String() + ";transport=" + strings.ToLower(string(d.transport)) + ">"
	}
	return d, nil
}

func callID(req *sip.Request) string {
	if id := req.CallID(); id != nil {
		return id.Value()
	}
	return ""
}

func fromTag(req *sip.Request) string { return sipgowire.Mended(req.From()).Params.GetOr("tag", "") }
func toTag(req *sip.Request) string   { return sipgowire.Mended(req.To()).Params.GetOr("tag", "") }

// newRequest builds a request inside the dialog (RFC 3261, Section 12.2.1.1).
func (c *call) newRequest(method sip.RequestMethod) *sip.Request {
	c.mu.Lock()
	c.cseq++
	req, cseq := sip.NewRequest(method, *c.target.Clone()), c.cseq
	c.mu.Unlock()

	via := &sip.ViaHeader{
		ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: string(c.transport),
		Host: c.public.Addr().String(), Port: int(c.public.Port()),
	}
	via.Params.Add("branch", sip.GenerateBranch())
	via.Params.Add("rport", "")
	req.AppendHeader(via)
	for _, route := range c.request.Values("Record-Route") {
		req.AppendHeader(sip.NewHeader("Route", route))
	}
	from, to := sipgowire.Mended(c.invite.To()).AsFrom(), sipgowire.Mended(c.invite.From()).AsTo()
	from.Params.Add("tag", c.tag)
	id, maxForwards := sip.CallIDHeader(c.callID), sip.MaxForwardsHeader(70)
	for _, h := range []sip.Header{&maxForwards, &from, &to, &id, &sip.CSeqHeader{SeqNo: cseq, MethodName: method}} {
		req.AppendHeader(h)
	}
	req.SetTransport(string(c.transport))
	req.SetDestination(c.nextHop)
	if !c.transport.Reliable() {
		req.Laddr = sip.Addr{IP: net.IP(c.local.Addr().AsSlice()), Port: int(c.local.Port()), Zone: c.local.Addr().Zone()}
	}
	return req
}

// patience is how long the caller may take to answer a request.
func (c *call) patience() time.Duration { return c.agent.config.Timeout / 4 }

func (c *call) send(ctx context.Context, req *sip.Request) (*sip.Response, error) {
	ctx, cancel := context.WithTimeout(ctx, c.patience())
	defer cancel()
	req.SetBody(nil)
	res, err := c.agent.client.Do(ctx, req, func(*sipgo.Client, *sip.Request) error { return nil })
	if res == nil {
		return nil, fmt.Errorf("sipgocall: no response to %s: %w", req.Method, cmp.Or(err, sip.ErrTransactionTerminated))
	}
	return res, nil
}

// bye ends the call, whatever the response says (RFC 3261, Section 15.1.1).
func (c *call) bye(ctx context.Context) error {
	// A flow often hangs up because its context has ended. The BYE must leave all the same.
	sending, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	soon := func() { time.AfterFunc(sip.T1, cancel) }
	defer context.AfterFunc(ctx, soon)()
	defer context.AfterFunc(c.agent.closing, soon)()
	_, err := c.send(sending, c.newRequest(sip.BYE))
	return err
}
