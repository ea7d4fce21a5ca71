package sipgocall

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
)

// A portRange is the UDP ports that RTP may use, both ends included.
type portRange struct{ min, max int }

// evens returns the first even port and how many there are. RTP takes even ports, and RTCP
// the one above (RFC 3550, Section 11).
func (r portRange) evens() (first, count int) {
	first = r.min + r.min%2
	return first, (r.max - first + 2) / 2
}

// listenFor returns the sockets for RTP and RTCP with a peer. It starts at a random port, so that
// a stranger cannot tell which one a call will get.
func (r portRange) listenFor(peer, preferred netip.Addr) (conn, control *net.UDPConn, err error) {
	addr, err := localAddrFor(peer, preferred)
	if err != nil {
		return nil, nil, err
	}
	// If the address is at fault, no port will do better.
	if err := checkLocal(addr); err != nil {
		return nil, nil, fmt.Errorf("sipgocall: %w", err)
	}
	listen := func(port int) (*net.UDPConn, error) {
		return net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, uint16(port))))
	}
	first, count := r.evens()
	start := rand.N(count)
	for i := range count {
		port := first + 2*((start+i)%count)
		if conn, err = listen(port); err != nil {
			continue
		}
		if port == r.max {
			return conn, nil, nil
		}
		if control, err = listen(port + 1); err == nil {
			return conn, control, nil
		}
		_ = conn.Close()
	}
	return nil, nil, fmt.Errorf("sipgocall: no free port from MinPort %d to MaxPort %d: %w", r.min, r.max, err)
}

func checkLocal(addr netip.Addr) error {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, 0)))
	if err != nil {
		return err
	}
	return conn.Close()
}

// localAddrFor returns preferred if it can reach peer, else the address that the routing table
// picks. Connecting a UDP socket sends nothing.
func localAddrFor(peer, preferred netip.Addr) (netip.Addr, error) {
	if preferred.IsValid() && !preferred.IsUnspecified() && preferred.Is4() == peer.Is4() {
		return preferred, nil
	}
	const discard = 9
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(peer, discard)))
	if err != nil {
		return netip.Addr{}, fmt.Errorf("sipgocall: %w", err)
	}
	defer func() { _ = conn.Close() }()
	return addrPort(conn.LocalAddr()).Addr(), nil
}

// publicFor returns the public address if there is one of local's family.
func publicFor(local, public netip.Addr) netip.Addr {
	if public.IsValid() && public.Is4() == local.Is4() {
		return public
	}
	return local
}

func addrPort(addr net.Addr) netip.AddrPort {
	parsed, _ := netip.ParseAddrPort(addr.String())
	return netip.AddrPortFrom(parsed.Addr().Unmap(), parsed.Port())
}
