package sipgocall

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

const unavailable = 503

// dialHops sends an INVITE through each next hop in turn, until one responds with other than 503.
// The response is nil if the status is our own.
func (v *conversation) dialHops(ctx context.Context, c *call, invite *sipmsg.RawRequest) (status int, _ sipmsg.Response, _ error) {
	if invite.Values("Max-Forwards")[0] == "0" {
		return 483, nil, nil
	}
	hops, err := v.bridge.route(ctx, invite)
	if err != nil {
		return 0, nil, fmt.Errorf("sipgocall: routing the call: %w", err)
	}
	for i, hop := range hops {
		// A next hop says 100 Trying at once, and the caller is waiting.
		patience := v.agent.config.Timeout
		if i < len(hops)-1 {
			patience /= 8
		}
		switch res, err := v.dialThrough(ctx, c, invite, hop, patience); {
		case err != nil && ctx.Err() != nil:
			return 0, nil, ctx.Err()
		case err != nil:
			v.agent.config.Logger.WarnContext(ctx, "next hop not reached", "next", hop.String(), "call_id", c.callID, "error", err)
		case res.IsSuccess():
			return 200, nil, nil
		case res.StatusCode != unavailable:
			return res.StatusCode, sipgomsg.WrapResponse(res), nil
		}
	}
	return unavailable, nil, nil
}

func (v *conversation) dialThrough(ctx context.Context, c *call, invite *sipmsg.RawRequest, hop sipmsg.URI, patience time.Duration) (*sip.Response, error) {
	reaching, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	d, addr, err := c.dialogThrough(reaching, invite, hop)
	if err != nil {
		return nil, err
	}
	if c.agent.config.Trust.Includes(c.request) { // else they would be lent to whoever can press three keys
		d.credentials = v.bridge.config.Credentials
	}
	offer := c.session.callersDescription()
	if err := v.openRelay(c, addr); err != nil {
		return nil, err
	}
	headers, body := withOffer(invite, d.stamp(v.translate(v.caller, offer)))
	e, err := d.start(reaching, d.newRequest(sip.INVITE, body, append(headers, header("Contact", d.contact), header("Allow", allowedMethods))...))
	if err != nil {
		return nil, err
	}

	var answer []byte // some callees give it only while they ring
	res, err := e.next(reaching)
	for ; err == nil; res, err = e.next(ctx) {
		if description, _ := findDescription(sipgomsg.WrapResponse(res)); description != nil {
			answer = description
		}
		if !res.IsProvisional() {
			break
		}
	}
	switch {
	case err != nil:
		d.abandon(e, func(ctx context.Context, res *sip.Response) { d.dismiss(ctx, e, res) })
		return nil, err
	case !res.IsSuccess():
		return res, nil
	case answer == nil:
		d.dismiss(ctx, e, res)
		return nil, errors.New("sipgocall: the callee's 200 has no SDP")
	}
	v.callee, v.answer = d.confirmedBy(res), answer
	v.callee.owner = v
	v.agent.register(v.callee)
	v.callee.takeTimer(sipgomsg.WrapResponse(res))
	v.callee.acknowledge(e, nil)
	// A proxy that rings several phones may pass on a second one's 200 (RFC 3261, Section 13.2.2.4).
	e.tx.OnRetransmission(func(other *sip.Response) {
		if responseTag(other) != responseTag(res) {
			v.agent.background(func(ctx context.Context) { d.dismiss(ctx, e, other) })
		}
	})
	return res, nil
}

// dialogThrough returns the dialog that an INVITE through a next hop will start, and that hop's address.
func (c *call) dialogThrough(ctx context.Context, invite sipmsg.Request, hop sipmsg.URI) (*dialog, netip.Addr, error) {
	var next, target sip.Uri
	if err := cmp.Or(sip.ParseUri(hop.String(), &next), sip.ParseUri(invite.RequestURI(), &target)); err != nil {
		return nil, netip.Addr{}, fmt.Errorf("sipgocall: %w", err)
	}
	transport := sipgowire.Transport(next, false)
	host, port := hop.Host(), strconv.Itoa(cmp.Or(hop.Port(), sip.DefaultPort(transport)))
	addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", trimBrackets(host))
	if err != nil {
		return nil, netip.Addr{}, fmt.Errorf("sipgocall: %w", err)
	}
	addr := addrs[max(0, slices.IndexFunc(addrs, func(a netip.Addr) bool { return a.Unmap().Is4() == c.public.Addr().Is4() }))].Unmap()
	if host = trimBrackets(host); !sipmsg.Transport(transport).Secure() { // else the certificate is checked against the name
		host = addr.String()
	}

	listener := c.local
	if ports := c.agent.ua.TransportLayer().ListenPorts(transport); len(ports) > 0 && !slices.Contains(ports, int(listener.Port())) {
		listener = netip.AddrPortFrom(listener.Addr(), uint16(ports[0]))
	}
	l, err := newLink(sipmsg.Transport(transport), listener, addr, c.agent.publicAddrFor(addr), target.IsEncrypted())
	if err != nil {
		return nil, netip.Addr{}, err
	}
	d := &dialog{
		link: l, agent: c.agent, callID: rand.Text(), tag: newTag(), turn: c.turn, target: target, nextHop: net.JoinHostPort(host, port),
	}
	return d, addr, d.nameParties(invite)
}

// confirmedBy returns the dialog as a 2xx to its first INVITE completes it (Section 12.1.2).
func (d *dialog) confirmedBy(res *sip.Response) *dialog {
	m := sipgomsg.WrapResponse(res)
	confirmed := &dialog{
		link: d.link, agent: d.agent, callID: d.callID, tag: d.tag, peerTag: responseTag(res), turn: d.turn, credentials: d.credentials,
		from: d.from, to: *sip.HeaderClone(&d.to).(*sip.ToHeader), routes: sipmsg.Items(m, "Record-Route"),
		target: d.target, cseq: d.cseq, sent: d.sent, nextHop: d.nextHop, watch: watch{updates: hasItem(m, "Allow", "UPDATE")},
	}
	slices.Reverse(confirmed.routes)
	if confirmed.peerTag != "" {
		confirmed.to.Params.Add("tag", confirmed.peerTag)
	}
	confirmed.retarget(res.Contact())
	return confirmed
}

// dismiss hangs up on a callee whose answer is not wanted.
func (d *dialog) dismiss(ctx context.Context, e *exchange, res *sip.Response) {
	unwanted := d.confirmedBy(res)
	unwanted.acknowledge(e, nil)
	d.agent.report(ctx, e.req, unwanted.bye(ctx))
}

// publicAddrFor returns Config.PublicAddr, unless the peer is on this side of the NAT.
func (a *Agent) publicAddrFor(peer netip.Addr) netip.Addr {
	if peer.IsPrivate() || peer.IsLoopback() {
		return netip.Addr{}
	}
	return a.config.PublicAddr
}
