// Package sipnode is the sipgo set-up that the examples share: one user agent that listens on UDP
// and TCP at one address, sends from that IP address, and stops when its context ends.
package sipnode

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/emiago/sipgo"
	"golang.org/x/sync/errgroup"
)

// A Node is a SIP endpoint. Give its Server handlers, then call [Node.Start].
type Node struct {
	UA     *sipgo.UserAgent
	Server *sipgo.Server

	// Client names Addr in its Via headers.
	Client *sipgo.Client

	*Sockets
}

// Listen binds addr, as [Bind] does.
func Listen(addr string, options ...sipgo.UserAgentOption) (*Node, error) {
	sockets, err := Bind(addr)
	if err != nil {
		return nil, err
	}
	return newNode(sockets, options...)
}

func newNode(sockets *Sockets, options ...sipgo.UserAgentOption) (_ *Node, err error) {
	n := &Node{Sockets: sockets}
	if n.UA, err = sipgo.NewUA(options...); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	if n.Server, err = sipgo.NewServer(n.UA); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	if n.Client, err = sipgo.NewClient(n.UA, n.clientOptions()...); err != nil {
		return nil, errors.Join(err, n.Close())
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
	serve("UDP", func() error { return n.Server.ServeUDP(n.Packets) })
	if n.Stream != nil {
		serve("TCP", func() error { return n.Server.ServeTCP(n.Stream) })
	}
	if n.Secure != nil {
		serve("TLS", func() error { return n.Server.ServeTLS(n.Secure) })
	}
	group.Go(func() error {
		<-ctx.Done()
		_, _ = n.Close(), n.UA.Close() // each reports sockets that the other has closed
		return nil
	})
	for ctx.Err() == nil && !n.servesUDP() {
		time.Sleep(time.Millisecond)
	}
}

// servesUDP reports whether sipgo has taken over the socket, of which it gives no sign.
func (n *Node) servesUDP() bool {
	conn, err := n.UA.TransportLayer().GetConnection("udp", n.Packets.LocalAddr().String())
	return err == nil && conn != nil
}
