// Package sipnode is the sipgo set-up that the examples share: one user agent that listens on UDP
// and TCP at one address, sends from that IP address, and stops when its context ends.
package sipnode

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/emiago/sipgo"
	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard/internal/server/connlimit"
)

// maxConns caps the connections of each listener.
const maxConns = 4096

// A Node is a SIP endpoint. Give its Server handlers, then call [Node.Start].
type Node struct {
	UA     *sipgo.UserAgent
	Server *sipgo.Server

	// Client names Addr in its Via headers.
	Client *sipgo.Client

	// Addr is the address that UDP and TCP are bound to.
	Addr netip.AddrPort

	packets net.PacketConn
	stream  net.Listener
	secure  net.Listener
}

// Listen binds addr. With port 0 it finds one that is free for both transports.
func Listen(addr string, options ...sipgo.UserAgentOption) (*Node, error) {
	n := new(Node)
	err := n.bind(addr)
	for try := 0; err != nil && strings.HasSuffix(addr, ":0") && try < 20; try++ {
		err = n.bind(addr)
	}
	if err != nil {
		return nil, err
	}
	if n.UA, err = sipgo.NewUA(options...); err != nil {
		return nil, errors.Join(err, n.closeSockets())
	}
	if n.Server, err = sipgo.NewServer(n.UA); err != nil {
		return nil, errors.Join(err, n.closeSockets())
	}
	if n.Client, err = sipgo.NewClient(n.UA, n.clientOptions()...); err != nil {
		return nil, errors.Join(err, n.closeSockets())
	}
	return n, nil
}

// clientOptions keeps the client's own sockets on the node's IP address. They take requests too,
// and sipgo would bind them to every interface.
func (n *Node) clientOptions() []sipgo.ClientOption {
	options := []sipgo.ClientOption{sipgo.WithClientAddr(n.Addr.String())}
	if ip := n.Addr.Addr(); !ip.IsUnspecified() {
		options = append(options, sipgo.WithClientConnectionAddr(netip.AddrPortFrom(ip, 0).String()))
	}
	return options
}

func (n *Node) bind(addr string) error {
	stream, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	packets, err := net.ListenPacket("udp", stream.Addr().String())
	if err != nil {
		return errors.Join(err, stream.Close())
	}
	n.packets, n.stream = packets, connlimit.Listener(stream, maxConns)
	n.Addr, err = netip.ParseAddrPort(stream.Addr().String())
	return err
}

// ListenTLS binds a further address for SIP over TLS, and returns it.
func (n *Node) ListenTLS(addr string, config *tls.Config) (string, error) {
	stream, err := net.Listen("tcp", addr)
	if err != nil {
		return "", err
	}
	n.secure = tls.NewListener(connlimit.Listener(stream, maxConns), config)
	return stream.Addr().String(), nil
}

// Start serves in the group until ctx ends, and then closes the node. It returns once the node can
// send from its UDP socket.
func (n *Node) Start(ctx context.Context, group *errgroup.Group) {
	serve := func(transport string, serve func() error) {
		group.Go(func() error {
			if err := serve(); ctx.Err() == nil {
				return fmt.Errorf("SIP over %s stopped: %w", transport, errors.Join(err, net.ErrClosed))
			}
			return nil
		})
	}
	serve("UDP", func() error { return n.Server.ServeUDP(n.packets) })
	serve("TCP", func() error { return n.Server.ServeTCP(n.stream) })
	if n.secure != nil {
		serve("TLS", func() error { return n.Server.ServeTLS(n.secure) })
	}
	group.Go(func() error {
		<-ctx.Done()
		_, _ = n.closeSockets(), n.UA.Close() // each reports sockets that the other has closed
		return nil
	})
	for ctx.Err() == nil && !n.servesUDP() {
		time.Sleep(time.Millisecond)
	}
}

// servesUDP reports whether sipgo has taken over the socket, of which it gives no sign.
func (n *Node) servesUDP() bool {
	conn, err := n.UA.TransportLayer().GetConnection("udp", n.packets.LocalAddr().String())
	return err == nil && conn != nil
}

func (n *Node) closeSockets() error {
	err := errors.Join(n.packets.Close(), n.stream.Close())
	if n.secure != nil {
		err = errors.Join(err, n.secure.Close())
	}
	return err
}
