package proxy

import (
	"encoding/hex"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/adapter/datagram"
	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/sipmsg"
)

// self is how the proxy names itself in Via, Record-Route and Contact.
type self struct {
	public     string // Config.Host as a URI writes it
	plain, tls netip.AddrPort
	own        map[netip.Addr]bool   // the machine's addresses, if a socket is on all of them
	names      map[netip.Addr]string // by the neighbour's address if a socket is on all, else by the socket's
}

func newSelf(public string, sockets *sipnode.Sockets) (self, error) {
	s := self{plain: sockets.Addr, tls: sockets.TLSAddr, own: map[netip.Addr]bool{}, names: map[netip.Addr]string{}}
	if public != "" {
		uri, err := sipmsg.ParseURI("sip:" + net.JoinHostPort(strings.Trim(public, "[]"), "5060"))
		if err != nil || uri.User() != "" || uri.Port() != 5060 {
			return self{}, fmt.Errorf("proxy: Config.Host is not a host name or an address: %.64q", public)
		}
		s.public = uri.Host()
	}
	addrs, _ := net.InterfaceAddrs() // without them, only the addresses that we name count as ours
	for _, addr := range addrs {
		if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
			s.own[prefix.Addr()] = true
		}
	}
	return s, nil
}

// listener returns the socket that a neighbour on that transport should send to.
func (s *self) listener(transport sipmsg.Transport) (sipmsg.Transport, netip.AddrPort) {
	switch {
	case transport.Secure() && s.tls.IsValid():
		return sipmsg.TLS, s.tls
	case transport.Reliable():
		return sipmsg.TCP, s.plain
	}
	return sipmsg.UDP, s.plain
}

// appendHostPort appends where a neighbour reaches us.
func (s *self) appendHostPort(buf []byte, to intake.Flow) []byte {
	_, socket := s.listener(to.Transport)
	return strconv.AppendUint(append(append(buf, s.host(socket.Addr(), to.Addr)...), ':'), uint64(socket.Port()), 10)
}

func (s *self) host(bound netip.Addr, neighbour netip.AddrPort) string {
	if s.public != "" {
		return s.public
	}
	key := bound
	if bound.IsUnspecified() {
		key = neighbour.Addr()
	}
	if name, ok := s.names[key]; ok {
		return name
	}
	if bound.IsUnspecified() {
		// Connecting a UDP socket picks a route and sends nothing.
		if conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(neighbour)); err == nil {
			bound = datagram.AddrPort(conn.LocalAddr()).Addr()
			s.own[bound] = true
			_ = conn.Close() // nothing was written
		}
	}
	if len(s.names) >= 4096 {
		clear(s.names)
	}
	s.names[key] = strings.TrimSuffix(netip.AddrPortFrom(bound.Unmap().WithZone(""), 0).String(), ":0")
	return s.names[key]
}

// isAt reports whether one of the sockets has this address.
func (s *self) isAt(addr netip.AddrPort) bool {
	for _, socket := range [...]netip.AddrPort{s.plain, s.tls} {
		if socket.Port() == addr.Port() && (socket.Addr() == addr.Addr() || socket.Addr().IsUnspecified() && s.own[addr.Addr()]) {
			return true
		}
	}
	return false
}

// is reports whether a URI names the proxy.
func (s *self) is(uri sipmsg.URI) bool {
	addr, literal := addrOf(uri)
	return literal && s.isAt(addr) || s.public != "" && uri.Host() == s.public && (addr.Port() == s.plain.Port() || addr.Port() == s.tls.Port())
}

// appendVia appends the value of our Via. Its branch is worked out from the request, so that it is
// the same for a CANCEL even if we have forgotten the INVITE (RFC 3261, Section 16.11).
func (s *self) appendVia(buf []byte, to intake.Flow, id intake.ID, number int) []byte {
	transport := to.Transport
	if transport == loopback {
		transport = sipmsg.UDP
	}
	buf = append(append(append(buf, "SIP/2.0/"...), transport...), ' ')
	buf = hex.AppendEncode(append(s.appendHostPort(buf, to), ";branch="+magicCookie...), id[:])
	return append(strconv.AppendInt(append(buf, '.'), int64(number), 10), ";rport"...)
}

const magicCookie = "z9hG4bK"

func parseBranch(branch string) (id intake.ID, number int, ok bool) {
	text, suffix, _ := strings.Cut(strings.TrimPrefix(branch, magicCookie), ".")
	if len(text) != hex.EncodedLen(len(id)) {
		return id, 0, false
	}
	_, badID := hex.Decode(id[:], []byte(text))
	number, badNumber := strconv.Atoi(suffix)
	return id, number, badID == nil && badNumber == nil
}

// appendRoute appends the start of our Record-Route value for a neighbour, up to its token. Each
// side of a dialog gets a value of its own, so one line does the work of the two in RFC 5658.
func (s *self) appendRoute(buf []byte, to intake.Flow, sips bool) []byte {
	transport, _ := s.listener(to.Transport)
	if sips && transport == sipmsg.TLS {
		return append(s.appendHostPort(append(buf, "<sips:"...), to), ";lr"...)
	}
	return append(append(s.appendHostPort(append(buf, "<sip:"...), to), transportParam(transport)...), ";lr"...)
}

func transportParam(transport sipmsg.Transport) string {
	switch transport {
	case sipmsg.TCP:
		return ";transport=tcp"
	case sipmsg.TLS:
		return ";transport=tls"
	}
	return ""
}
