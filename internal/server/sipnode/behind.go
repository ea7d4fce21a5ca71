package sipnode

import (
	"context"
	"net"
	"net/netip"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
)

// HopHeader tells the proxy in front of a node, by a SIP URI, where one of the node's own requests
// is to go. It travels no further.
const HopHeader = "Sipguard-Hop"

// Behind returns a node with no socket of its own. All that it sends and receives goes through conn
// as datagrams, and the proxy at the other end chooses the real transport. Call [LiftSizeLimit] first.
func Behind(conn net.PacketConn) (*Node, error) {
	addr, err := netip.ParseAddrPort(conn.LocalAddr().String())
	if err != nil {
		return nil, err
	}
	n, err := newNode(&Sockets{Addr: addr, Packets: conn})
	if err != nil {
		return nil, err
	}
	n.Client.TxRequester = tunnel{n}
	return n, nil
}

// LiftSizeLimit lets sipgo read and write datagrams as large as any message. Those settings are the
// whole program's, so call it from main.
func LiftSizeLimit() {
	sip.UDPMTUSize, sip.TransportBufferReadSize = 1<<17, 1<<16-1
}

// A tunnel takes the requests of a node's Client to the proxy.
type tunnel struct{ *Node }

func (t tunnel) Request(ctx context.Context, req *sip.Request) (sip.ClientTransaction, error) {
	out, hop := req.Clone(), req.Recipient
	if route := req.Route(); route != nil {
		hop = route.Address
	}
	next := sip.Uri{Scheme: "sip", Host: hop.Host, Port: hop.Port}
	if transport := sipgowire.Transport(hop, req.Recipient.IsEncrypted()); transport != "UDP" || hop.UriParams.Has("transport") {
		next.UriParams.Add("transport", strings.ToLower(transport))
	}
	out.AppendHeader(sip.NewHeader(HopHeader, next.String()))
	out.Via().Transport = "UDP"
	out.SetTransport("UDP")
	out.SetDestination(t.Addr.String())
	out.Laddr = sip.Addr{IP: t.Addr.Addr().AsSlice(), Port: int(t.Addr.Port()), Zone: t.Addr.Addr().Zone()}
	if out.IsAck() {
		return nil, t.UA.TransportLayer().WriteMsg(out)
	}
	tx, err := t.UA.TransactionLayer().Request(ctx, out)
	if err != nil {
		return nil, err
	}
	return tx, nil
}
