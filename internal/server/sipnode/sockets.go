package sipnode

import (
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"strings"

	"github.com/sipguard/sipguard/internal/server/connlimit"
)

// maxConns caps the connections of each listener.
const maxConns = 4096

// Sockets are where a server takes SIP.
type Sockets struct {
	// Addr is the address that UDP and TCP are bound to, and TLSAddr is zero without TLS.
	Addr, TLSAddr netip.AddrPort

	Packets        net.PacketConn
	Stream, Secure net.Listener
}

// Bind binds addr for UDP and TCP. With port 0 it finds one that is free for both.
func Bind(addr string) (*Sockets, error) {
	s, err := bind(addr)
	for try := 0; err != nil && strings.HasSuffix(addr, ":0") && try < 20; try++ {
		s, err = bind(addr)
	}
	return s, err
}

func bind(addr string) (*Sockets, error) {
	stream, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	packets, err := net.ListenPacket("udp", stream.Addr().String())
	if err != nil {
		return nil, errors.Join(err, stream.Close())
	}
	return &Sockets{Addr: boundTo(stream), Packets: packets, Stream: connlimit.Listener(stream, maxConns)}, nil
}

func boundTo(stream net.Listener) netip.AddrPort {
	addr, _ := netip.ParseAddrPort(stream.Addr().String()) // a TCP listener has one
	return addr
}

// ListenTLS binds a further address for SIP over TLS, and returns it.
func (s *Sockets) ListenTLS(addr string, config *tls.Config) (string, error) {
	stream, err := net.Listen("tcp", addr)
	if err != nil {
		return "", err
	}
	s.TLSAddr, s.Secure = boundTo(stream), tls.NewListener(connlimit.Listener(stream, maxConns), config)
	return stream.Addr().String(), nil
}

// Close closes the sockets, but not the connections that they have accepted.
func (s *Sockets) Close() error {
	err := s.Packets.Close()
	for _, listener := range []net.Listener{s.Stream, s.Secure} {
		if listener != nil {
			err = errors.Join(err, listener.Close())
		}
	}
	return err
}
