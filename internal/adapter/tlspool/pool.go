// Package tlspool carries SIP messages over TLS, for a stack whose own TLS verifies nobody. It
// listens, dials and frames, and tells with each message whose certificate the connection has.
package tlspool

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	patience = 10 * time.Second // for a handshake, or a write
	idleTime = time.Hour
)

// A Peer is the far end of a connection.
type Peer struct {
	Remote, Local string
	Chain         []*x509.Certificate // empty unless the handshake verified it
}

// A Pool holds listeners and connections. It is safe for concurrent use.
type Pool struct {
	config  *tls.Config
	receive func(wire []byte, from Peer)
	report  func(error)
	ctx     context.Context
	done    chan struct{}

	mu      sync.Mutex
	running sync.WaitGroup
	conns   map[string][]*connection // by the far end's address
}

// New returns a pool that closes everything when cancel is closed. It calls receive and report from
// its own goroutines, and neither once Done is closed.
func New(config *tls.Config, cancel <-chan struct{}, receive func(wire []byte, from Peer), report func(error)) *Pool {
	ctx, stop := context.WithCancel(context.Background())
	p := &Pool{config: config, receive: receive, report: report, ctx: ctx, done: make(chan struct{}), conns: map[string][]*connection{}}
	go func() {
		<-cancel
		p.mu.Lock()
		stop()
		p.mu.Unlock()
		p.running.Wait()
		close(p.done)
	}()
	return p
}

// Done is closed when the pool's goroutines have ended.
func (p *Pool) Done() <-chan struct{} { return p.done }

// own runs f in a goroutine, and closes what it works on when f returns or the pool is cancelled.
func (p *Pool) own(release func() error, f func()) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.ctx.Err() != nil {
		return errors.Join(net.ErrClosed, release())
	}
	p.running.Go(func() {
		defer context.AfterFunc(p.ctx, func() { _ = release() })()
		f()
		_ = release()
	})
	return nil
}

// Listen accepts connections at addr.
func (p *Pool) Listen(addr string) error {
	listener, err := tls.Listen("tcp", addr, p.config)
	if err != nil {
		return err
	}
	return p.own(listener.Close, func() {
		for p.ctx.Err() == nil {
			if conn, err := listener.Accept(); err == nil {
				p.admit(conn.(*tls.Conn))
			} else if p.ctx.Err() == nil {
				p.report(err)
				time.Sleep(100 * time.Millisecond) // such as a lack of file descriptors, which passes
			}
		}
	})
}

func (p *Pool) admit(conn *tls.Conn) {
	_ = p.own(conn.NetConn().Close, func() { // it fails only when the pool is closing
		ctx, cancel := context.WithTimeout(p.ctx, patience)
		defer cancel()
		if err := conn.HandshakeContext(ctx); err != nil {
			p.fail(conn, err)
			return
		}
		p.read(p.add(conn, ""))
	})
}

func (p *Pool) fail(conn net.Conn, err error) {
	if p.ctx.Err() == nil {
		p.report(fmt.Errorf("%s: %w", conn.RemoteAddr(), err))
	}
}

// Respond writes to the connection that a request came on from addr. It never dials: that would be
// to a port on which nobody listens.
func (p *Pool) Respond(addr string, wire []byte) error {
	c := p.find(addr, func(*connection) bool { return true })
	if c == nil {
		return fmt.Errorf("the connection from %s: %w", addr, net.ErrClosed)
	}
	return c.write(wire)
}

// Request writes to the server at addr, which must have a certificate for host. Where host is only
// that address, as in a Contact, any connection with it will do.
func (p *Pool) Request(addr, host string, wire []byte) error {
	remote, err := net.ResolveTCPAddr("tcp", addr)
	if err != nil {
		return err
	}
	ip, _ := netip.ParseAddr(host)
	anyone := ip.Unmap() == remote.AddrPort().Addr().Unmap()
	config := p.config.Clone()
	if config.ServerName == "" {
		config.ServerName = host
	}
	c := p.find(remote.String(), func(c *connection) bool { return anyone || c.proves(config.ServerName) })
	if c == nil {
		if c, err = p.dial(remote.String(), config); err != nil {
			return err
		}
	}
	return c.write(wire)
}

func (p *Pool) dial(addr string, config *tls.Config) (*connection, error) {
	dialer := tls.Dialer{NetDialer: &net.Dialer{Timeout: patience}, Config: config}
	conn, err := dialer.DialContext(p.ctx, "tcp", addr)
	if err != nil {
		return nil, err
	}
	c := p.add(conn.(*tls.Conn), config.ServerName)
	return c, p.own(c.NetConn().Close, func() { p.read(c) })
}

func (p *Pool) find(addr string, suits func(*connection) bool) *connection {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.IndexFunc(p.conns[addr], suits); i >= 0 {
		return p.conns[addr][i]
	}
	return nil
}

func (p *Pool) add(conn *tls.Conn, dialled string) *connection {
	c := &connection{Conn: conn, dialled: dialled, peer: Peer{Remote: conn.RemoteAddr().String(), Local: conn.LocalAddr().String()}}
	if chains := conn.ConnectionState().VerifiedChains; len(chains) > 0 {
		c.peer.Chain = chains[0]
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.conns[c.peer.Remote] = append(p.conns[c.peer.Remote], c)
	return c
}

func (p *Pool) read(c *connection) {
	err := c.each(func(wire []byte) { p.receive(wire, c.peer) })
	p.mu.Lock()
	addr := c.peer.Remote
	if p.conns[addr] = slices.DeleteFunc(p.conns[addr], func(other *connection) bool { return other == c }); len(p.conns[addr]) == 0 {
		delete(p.conns, addr)
	}
	p.mu.Unlock()
	p.fail(c, err)
}
