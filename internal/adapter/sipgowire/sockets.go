package sipgowire

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
)

// maxIdle is how many connections stay open for the next request.
const maxIdle = 32

// sockets keeps the number of open files small. Left to itself, sipgo opens a UDP socket and a
// connection for each peer, and closes neither.
type sockets struct {
	opening sync.Mutex
	own     []netip.AddrPort // UDP sockets that sipgo has opened for our requests

	mu     sync.Mutex
	dialed []sip.Connection // the least recently used first
}

// datagram starts a transaction on a UDP socket that is open already, if one can reach the peer.
func (s *sockets) datagram(ctx context.Context, client *sipgo.Client, req *sip.Request) (*sip.ClientTx, error) {
	if req.Laddr.Port != 0 || isOpen(client, "udp", req.Destination()) {
		return client.TransactionLayer().NewClientTransaction(ctx, req)
	}
	peer, err := netip.ParseAddrPort(req.Destination())
	s.opening.Lock()
	for _, local := range append(listeners(client, req), s.own...) {
		if serves(local.Addr(), req.Laddr.IP, peer.Addr()) && isOpen(client, "udp", local.String()) {
			req.Laddr = sip.Addr{IP: local.Addr().AsSlice(), Port: int(local.Port())}
			break
		}
	}
	if req.Laddr.Port != 0 || err != nil { // A name may take long to look up.
		s.opening.Unlock()
		return client.TransactionLayer().NewClientTransaction(ctx, req)
	}
	defer s.opening.Unlock()
	tx, err := client.TransactionLayer().NewClientTransaction(ctx, req)
	if err == nil {
		if local, err := netip.ParseAddrPort(tx.Connection().LocalAddr().String()); err == nil && !slices.Contains(s.own, local) {
			s.own = append(s.own, local)
		}
	}
	return tx, err
}

// listeners returns the addresses at which the user agent may be listening. sipgo tells only the ports.
func listeners(client *sipgo.Client, req *sip.Request) (all []netip.AddrPort) {
	for _, port := range client.TransportLayer().ListenPorts("udp") {
		for _, host := range []string{req.Laddr.IP.String(), client.Hostname(), "::", "0.0.0.0"} {
			if addr, err := netip.ParseAddr(host); err == nil {
				all = append(all, netip.AddrPortFrom(addr, uint16(port)))
			}
		}
	}
	return all
}

// serves reports whether a socket can stand in for the one that sipgo would bind to wanted, which
// may be nil. The peer is not valid if it has yet to be looked up.
func serves(local netip.Addr, wanted net.IP, peer netip.Addr) bool {
	switch {
	case wanted != nil:
		return wanted.Equal(local.AsSlice())
	case local == netip.IPv6Unspecified():
		return true
	}
	return peer.IsValid() && local.Is4() == peer.Is4() && (local.IsUnspecified() || local.IsLoopback() == peer.IsLoopback())
}

func isOpen(client *sipgo.Client, network, addr string) bool {
	conn, err := client.TransportLayer().GetConnection(network, addr)
	if err == nil {
		_, _ = conn.TryClose() // It only gives the reference back.
	}
	return err == nil
}

// stream starts a transaction on a connection, and notes those that it may close later: the ones
// that it dialled for a request which leaves no call or registration behind.
func (s *sockets) stream(ctx context.Context, client *sipgo.Client, req *sip.Request) (*sip.ClientTx, error) {
	wasOpen := isOpen(client, req.Transport(), req.Destination())
	tx, err := client.TransactionLayer().NewClientTransaction(ctx, req)
	if err != nil {
		return nil, err
	}
	conn := tx.Connection()
	local, _ := netip.ParseAddrPort(conn.LocalAddr().String())
	accepted := slices.Contains(client.TransportLayer().ListenPorts(req.Transport()), int(local.Port()))
	passing := slices.Contains([]sip.RequestMethod{sip.MESSAGE, sip.NOTIFY, sip.PUBLISH, sip.OPTIONS}, req.Method)

	s.mu.Lock()
	i := slices.Index(s.dialed, conn)
	if i >= 0 {
		s.dialed = slices.Delete(s.dialed, i, i+1)
	}
	if passing && (i >= 0 || !wasOpen && !accepted) {
		s.dialed = append(s.dialed, conn)
	}
	s.mu.Unlock()
	return tx, nil
}

// closeIdle closes the connections that no transaction uses, but for the latest few.
func (s *sockets) closeIdle(keep int) {
	var closing []sip.Connection
	s.mu.Lock()
	for i := len(s.dialed) - 1; i >= 0 && len(s.dialed) > keep; i-- {
		// An idle connection has one reference for its reader, beside sipgo's own.
		if conn := s.dialed[i]; conn.Ref(0) <= 1+sip.TransportIdleConnection {
			if keep--; keep < 0 {
				closing, s.dialed = append(closing, conn), slices.Delete(s.dialed, i, i+1)
			}
		}
	}
	s.mu.Unlock()
	for _, conn := range closing {
		hangUpOn(conn)
	}
}

// hangUpOn makes sipgo's reader close a connection, as it does when the peer has gone. After a Close
// of ours it would log a warning.
func hangUpOn(conn sip.Connection) {
	if tcp, ok := conn.(*sip.TCPConnection); ok {
		if plain, ok := tcp.Conn.(*net.TCPConn); ok && plain.CloseRead() == nil {
			_ = plain.CloseWrite() // Nothing more may be written meanwhile.
			return
		}
	}
	_ = conn.Close() // The peer may have been first.
}
