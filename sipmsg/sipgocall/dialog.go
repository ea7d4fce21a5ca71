package sipgocall

import (
	"context"
	"crypto/rand"
	"errors"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

var errBadInvite = errors.New("sipgocall: a call needs From, Call-ID, CSeq, Contact, and To with no tag")

// An owner is whoever a dialog belongs to: a call with a flow, and later perhaps a conversation.
type owner interface {
	handle(d *dialog, req *sip.Request, tx sip.ServerTransaction)

	// lost is called when the peer no longer knows the dialog.
	lost(d *dialog)

	// save is called when a dialog may have changed with no request of the peer's.
	save()
}

// A link is the way to a peer, and our address on it.
type link struct {
	transport sipmsg.Transport
	local     netip.AddrPort // the listener, perhaps on every address
	public    netip.AddrPort
	contact   string
}

func newLink(transport sipmsg.Transport, listener netip.AddrPort, peer, public netip.Addr, sips bool) (link, error) {
	addr, err := localAddrFor(peer, listener.Addr())
	if err != nil {
		return link{}, err
	}
	l := link{transport: transport, local: listener, public: netip.AddrPortFrom(publicFor(addr, public).WithZone(""), listener.Port())}
	switch {
	case transport == sipmsg.UDP:
		l.contact = "<sip:" + l.public.String() + ">"
	case transport == sipmsg.TLS && sips:
		l.contact = "<sips:" + l.public.String() + ">"
	default:
		l.contact = "<sip:" + l.public.String() + ";transport=" + strings.ToLower(string(transport)) + ">"
	}
	return l, nil
}

// A dialog is our side of a call with one peer (RFC 3261, Section 12).
type dialog struct {
	link
	agent           *Agent
	callID, peerTag string
	from            sip.FromHeader
	to              sip.ToHeader
	routes          []string

	// tag is random, so that a request that has it proves that its sender gets our messages.
	tag string

	// credentials answer the peer's challenges. Only a trusted caller's callee has them.
	credentials sipmsg.Credentials

	// turn holds a value while an offer of ours, or one that we pass on, awaits its answer. The two
	// dialogs of a conversation share one.
	turn chan struct{}

	lock   sync.Mutex
	owner  owner
	target sip.Uri // the peer's Contact
	cseq   uint32  // of our last request
	sent   []byte  // our last session description
	watch  watch

	// nextHop is where the peer's messages come from. Our requests go there too, and not to Contact:
	// that passes NAT, and no stranger can aim them at another host. listener is the port on that
	// host for when a connection has closed.
	nextHop, listener string
}

func newTag() string { return rand.Text()[:16] }

// acceptDialog returns the dialog that our answer to an INVITE starts (Section 12.1.1).
func (a *Agent) acceptDialog(req *sip.Request, tx sip.ServerTransaction, m sipmsg.Request) (*dialog, error) {
	if req.From() == nil || req.To() == nil || req.CallID() == nil || req.CSeq() == nil || req.Contact() == nil || toTag(req) != "" {
		return nil, errBadInvite
	}
	conn, origin := sipgowire.Connection(tx), m.Origin()
	if conn == nil || !origin.Addr.IsValid() {
		return nil, errors.New("sipgocall: the transaction has no connection")
	}
	l, err := newLink(origin.Transport, addrPort(conn.LocalAddr()), origin.Addr.Addr().Unmap(), a.config.PublicAddr, req.Recipient.IsEncrypted())
	if err != nil {
		return nil, err
	}
	d := &dialog{
		link: l, agent: a, callID: callID(req), peerTag: fromTag(req), tag: newTag(), turn: make(chan struct{}, 1),
		from: sipgowire.Mended(req.To()).AsFrom(), to: sipgowire.Mended(req.From()).AsTo(), routes: m.Values("Record-Route"),
		target: *req.Contact().Address.Clone(), nextHop: origin.Addr.String(), listener: sipgowire.ResponseAddr(req),
	}
	d.from.Params.Add("tag", d.tag)
	d.watch.updates = hasItem(m, "Allow", "UPDATE")
	if !d.transport.Reliable() {
		d.nextHop = d.listener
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

func (d *dialog) currentOwner() owner {
	d.lock.Lock()
	defer d.lock.Unlock()
	return d.owner
}

// retarget follows the Contact of an INVITE, an UPDATE or their 2xx (Section 12.2).
func (d *dialog) retarget(contact *sip.ContactHeader) {
	d.lock.Lock()
	defer d.lock.Unlock()
	if contact != nil {
		d.target = *contact.Address.Clone()
	}
}

// newRequest builds the next request inside the dialog (Section 12.2.1.1). Its body is SDP unless a
// header says otherwise.
func (d *dialog) newRequest(method sip.RequestMethod, body []byte, headers ...sipmsg.Header) *sip.Request {
	return d.numberedRequest(method, d.nextCSeq(), body, headers...)
}

func (d *dialog) nextCSeq() uint32 {
	d.lock.Lock()
	defer d.lock.Unlock()
	d.cseq++
	return d.cseq
}

func (d *dialog) numberedRequest(method sip.RequestMethod, cseq uint32, body []byte, headers ...sipmsg.Header) *sip.Request {
	d.lock.Lock()
	req := sip.NewRequest(method, *d.target.Clone())
	req.SetDestination(d.nextHop)
	d.lock.Unlock()

	via := &sip.ViaHeader{
		ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: string(d.transport),
		Host: d.public.Addr().String(), Port: int(d.public.Port()),
	}
	via.Params.Add("branch", sip.GenerateBranch())
	via.Params.Add("rport", "")
	req.AppendHeader(via)
	for _, route := range d.routes {
		req.AppendHeader(sip.NewHeader("Route", route))
	}
	id := sip.CallIDHeader(d.callID)
	for _, h := range []sip.Header{sip.HeaderClone(&d.from), sip.HeaderClone(&d.to), &id, &sip.CSeqHeader{SeqNo: cseq, MethodName: method}} {
		req.AppendHeader(h)
	}
	if !hasHeader(headers, "Max-Forwards") {
		req.AppendHeader(new(sip.MaxForwardsHeader(70)))
	}
	for _, h := range withType(headers, body) {
		req.AppendHeader(sip.NewHeader(h.Name, h.Value))
	}
	req.SetBody(body)
	req.SetTransport(string(d.transport))
	if !d.transport.Reliable() {
		req.Laddr = sip.Addr{IP: net.IP(d.local.Addr().AsSlice()), Port: int(d.local.Port()), Zone: d.local.Addr().Zone()}
	}
	return req
}

// patience is how long a peer may take to answer a request that a person is waiting on.
func (d *dialog) patience() time.Duration { return d.agent.config.Timeout / 4 }

// takeTurn waits until no other offer is open, and returns the function that ends the turn.
func (d *dialog) takeTurn(ctx context.Context) (done func(), err error) {
	select {
	case d.turn <- struct{}{}:
		return func() { <-d.turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// bye ends the call, whatever the response says (Section 15.1.1).
func (d *dialog) bye(ctx context.Context, headers ...sipmsg.Header) error {
	// A flow often hangs up because its context has ended. The BYE must leave all the same.
	sending, cancel := d.agent.lingering(ctx)
	defer cancel()
	_, err := d.send(sending, d.newRequest(sip.BYE, nil, headers...))
	return err
}
