package intake

import (
	"cmp"
	"net/netip"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Flow is the way to a neighbour.
type Flow struct {
	Transport sipmsg.Transport

	// Addr is where datagrams go, or the far end of a connection.
	Addr netip.AddrPort

	// Port is set for a connection that the neighbour opened. That is used while it lasts, since
	// behind a NAT there is no other way back. After it, the neighbour is called at this port.
	Port uint16

	// Name is whom a certificate must name when we call the neighbour by TLS. Empty means its address.
	Name string
}

// FlowBack returns the way of the responses to a request. The host is the real source. The port is
// the source's if the sender asked for that, else the Via's (RFC 3261, Section 18.2.2; RFC 3581).
func FlowBack(origin sipmsg.Origin, via Via) Flow {
	back := Flow{Transport: origin.Transport, Addr: origin.Addr}
	port := cmp.Or(via.Port, DefaultPort(origin.Transport))
	switch {
	case origin.Transport.Secure():
		back.Port, back.Name = port, via.Host
	case origin.Transport.Reliable():
		back.Port = port
	case origin.Transport == sipmsg.UDP && !via.HasRPort:
		back.Addr = netip.AddrPortFrom(origin.Addr.Addr(), port)
	}
	return back
}

// Listener returns the address at which the neighbour can be reached anew.
func (f Flow) Listener() netip.AddrPort {
	return netip.AddrPortFrom(f.Addr.Addr(), cmp.Or(f.Port, f.Addr.Port()))
}

// DefaultPort returns the port of a neighbour that names none.
func DefaultPort(transport sipmsg.Transport) uint16 {
	if transport.Secure() {
		return 5061
	}
	return 5060
}
