package proxy

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

// A hop is a neighbour that requests can be sent to.
type hop struct {
	transport string
	addr      string

	// conn is the far end of a connection that the neighbour opened. It is used while it lasts,
	// since behind a NAT there is no other way back.
	conn string
}

// parseHop reads a URI that the proxy can send to.
func parseHop(text string) (*sip.Uri, error) {
	var uri sip.Uri
	if _, err := sipmsg.ParseURI(text); err != nil {
		return nil, err
	}
	if err := sip.ParseUri(text, &uri); err != nil || uri.Host == "" {
		return nil, fmt.Errorf("%.64q is not a SIP or SIPS URI", text)
	}
	if transport := sipmsg.Transport(sipgowire.Transport(uri, false)); transport != sipmsg.UDP && !transport.Reliable() {
		return nil, fmt.Errorf("the transport of %.64q is none of UDP, TCP, TLS, WS and WSS", text)
	}
	return &uri, nil
}

func hopTo(uri sip.Uri, secure bool) hop {
	transport := sipgowire.Transport(uri, secure)
	port := cmp.Or(uri.Port, sip.DefaultPort(transport))
	return hop{transport: transport, addr: net.JoinHostPort(strings.Trim(uri.Host, "[]"), strconv.Itoa(port))}
}

// hopBack returns the way to the sender of req, which is the way of its responses.
func hopBack(req *sip.Request) hop {
	back := hop{transport: req.Transport(), addr: sipgowire.ResponseAddr(req)}
	if sip.IsReliable(back.transport) {
		back.conn = req.MessageData.Source()
	}
	return back
}

// current returns the hop with the address that is to be used now.
func (h hop) current(transports *sip.TransportLayer) hop {
	if h.conn == "" {
		return h
	}
	if conn, err := transports.GetConnection(h.transport, h.conn); err == nil {
		_, _ = conn.TryClose() // only gives back the reference
		h.addr = h.conn
	}
	return h
}

func sourceIP(msg *sip.MessageData) netip.Addr {
	addr, _ := netip.ParseAddrPort(msg.Source())
	return addr.Addr()
}
