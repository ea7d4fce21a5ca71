package proxy

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

// local is how the proxy names itself in Via and Record-Route.
type local struct {
	host          string // an IPv6 address has no brackets
	udp, tcp, tls netip.AddrPort
}

func newLocal(config Config, next *sip.Uri) (local, error) {
	l := local{host: strings.Trim(config.Host, "[]"), udp: config.UDP, tcp: config.TCP, tls: config.TLS}
	socket := cmp.Or(l.udp, l.tcp, l.tls)
	switch {
	case !socket.IsValid():
		return local{}, errors.New("proxy: none of Config.UDP, Config.TCP and Config.TLS is set")
	case l.host != "":
		uri, err := sipmsg.ParseURI("sip:" + net.JoinHostPort(l.host, "5060"))
		if err != nil || uri.User() != "" || uri.Port() != 5060 {
			return local{}, fmt.Errorf("proxy: Config.Host is not a host name or an address: %.64q", config.Host)
		}
	case !socket.Addr().IsUnspecified():
		l.host = socket.Addr().Unmap().WithZone("").String()
	case next == nil:
		return local{}, fmt.Errorf("proxy: Config.Host must be set, since the server listens on %s", socket)
	default:
		// Connecting a UDP socket picks a route and sends nothing.
		conn, err := net.Dial("udp", hopTo(*next, false).addr)
		if err != nil {
			return local{}, fmt.Errorf("proxy: Config.Host must be set, since no route leads to the next hop: %w", err)
		}
		l.host = conn.LocalAddr().(*net.UDPAddr).IP.String()
		return l, conn.Close()
	}
	return l, nil
}

// listener returns the socket for a transport, or another if the server has none of that kind.
func (l local) listener(transport string) (string, int) {
	switch {
	case transport == "TLS" && l.tls.IsValid():
		return "TLS", int(l.tls.Port())
	case l.tcp.IsValid() && (transport != "UDP" || !l.udp.IsValid()):
		return "TCP", int(l.tcp.Port())
	case l.udp.IsValid():
		return "UDP", int(l.udp.Port())
	}
	return "TLS", int(l.tls.Port())
}

// recordRoute keeps the proxy on the path of the dialog. When its two sides use different
// transports, each gets a line of its own (RFC 5658).
func (l local) recordRoute(out *sip.Request, inbound, outbound string) {
	inbound, _ = l.listener(inbound)
	outbound, _ = l.listener(outbound)
	out.PrependHeader(&sip.RecordRouteHeader{Address: l.uri(inbound, out.Recipient.IsEncrypted())})
	if outbound != inbound {
		out.PrependHeader(&sip.RecordRouteHeader{Address: l.uri(outbound, out.Recipient.IsEncrypted())})
	}
}

func (l local) uri(transport string, sips bool) sip.Uri {
	_, port := l.listener(transport)
	uri := sip.Uri{Scheme: "sip", Host: l.host, Port: port}
	if sips && transport == "TLS" {
		uri.Scheme = "sips"
	} else if transport != "UDP" {
		uri.UriParams.Add("transport", strings.ToLower(transport))
	}
	uri.UriParams.Add("lr", "")
	return uri
}

// popRoutes removes the lines that recordRoute wrote.
func (l local) popRoutes(out *sip.Request) {
	for route := out.Route(); route != nil && l.is(route.Address); route = out.Route() {
		if !out.RemoveHeader("Route") {
			return
		}
	}
}

func (l local) is(uri sip.Uri) bool {
	port := cmp.Or(uri.Port, sip.DefaultPort(sipgowire.Transport(uri, false)))
	return strings.EqualFold(strings.Trim(uri.Host, "[]"), l.host) &&
		(port == int(l.udp.Port()) || port == int(l.tcp.Port()) || port == int(l.tls.Port()))
}

// address aims out at a hop and puts the proxy's Via on top. It must be the last edit, because the
// size decides the transport.
func (l local) address(out *sip.Request, to hop) {
	via := &sip.ViaHeader{ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: to.transport, Host: l.host}
	_, via.Port = l.listener(to.transport)
	via.Params.Add("branch", sip.GenerateBranch())
	via.Params.Add("rport", "")
	out.PrependHeader(via)
	out.SetTransport(to.transport)
	out.SetDestination(to.addr)
	sipgowire.AvoidFragments(out)
	_, via.Port = l.listener(out.Transport())

	out.Laddr = sip.Addr{}
	if out.Transport() == "UDP" && l.udp.IsValid() {
		// From the listening socket, or sipgo would open one for each destination.
		out.Laddr = sip.Addr{IP: l.udp.Addr().AsSlice(), Port: int(l.udp.Port())}
	}
}
