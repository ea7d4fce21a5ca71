package proxy

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/datagram"
	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

const dialTimeout = 10 * time.Second

func (p *Proxy) runDialled(s *stream) {
	conn, origin, err := p.dial(s.flow)
	// The process has no file to spare, until some request is over.
	for began := time.Now(); errors.Is(err, syscall.EMFILE) && time.Since(began) < intake.Lifetime && p.life.Err() == nil; {
		p.locked(func() { p.closeIdle(0) })
		time.Sleep(50 * time.Millisecond)
		conn, origin, err = p.dial(s.flow)
	}
	if err != nil {
		p.locked(func() {
			if p.lost(s, false) {
				p.gate.Logger.Warn("no connection", "to", s.flow.Addr, "transport", s.flow.Transport, "error", err)
			}
		})
		return
	}
	defer func() { _ = conn.Close() }() // all is written or lost by then
	if !s.attach(conn) {
		p.locked(func() { p.lost(s, false) })
		return
	}
	p.serveStream(s, origin)
}

// dial connects from the proxy's own address, by which a PBX knows it.
func (p *Proxy) dial(to intake.Flow) (net.Conn, sipmsg.Origin, error) {
	ctx, cancel := context.WithTimeout(p.life, dialTimeout)
	defer cancel()
	var dialer net.Dialer
	if own := p.sockets.Addr.Addr(); !own.IsUnspecified() && own.Is4() == to.Addr.Addr().Is4() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(own, 0))
	}
	origin := sipmsg.Origin{Addr: to.Addr, Transport: to.Transport}
	raw, err := dialer.DialContext(ctx, "tcp", to.Addr.String())
	if err != nil {
		return nil, origin, err
	}
	conn := raw
	if to.Transport.Secure() {
		config := new(tls.Config)
		if p.config.TLS != nil {
			config = p.config.TLS()
		}
		config.ServerName = cmp.Or(to.Name, to.Addr.Addr().String())
		conn = tls.Client(raw, config)
		err = handshake(ctx, conn, &origin)
	}
	if err == nil && (to.Transport == sipmsg.WS || to.Transport == sipmsg.WSS) {
		conn, err = upgrade(ctx, conn, to)
	}
	if err != nil {
		_ = raw.Close() // the first error says more
		return nil, origin, err
	}
	return conn, origin, nil
}

// handshake completes TLS, if conn has it, and notes the chain that it verified.
func handshake(ctx context.Context, conn net.Conn, origin *sipmsg.Origin) error {
	secure, ok := conn.(*tls.Conn)
	if !ok {
		return nil
	}
	if err := secure.HandshakeContext(ctx); err != nil {
		return err
	}
	if chains := secure.ConnectionState().VerifiedChains; len(chains) > 0 {
		origin.Chain = chains[0]
	}
	return nil
}

func (p *Proxy) accept(listener net.Listener, transport sipmsg.Transport) {
	for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
		p.working.Go(func() {
			defer func() { _ = conn.Close() }() // all is written or lost by then
			ctx, cancel := context.WithTimeout(p.life, dialTimeout)
			defer cancel()
			origin := sipmsg.Origin{Addr: datagram.AddrPort(conn.RemoteAddr()), Transport: transport}
			if err := handshake(ctx, conn, &origin); err != nil {
				p.gate.Logger.Warn("TLS handshake failed", "peer", origin.Addr, "error", err)
				return
			}
			var s *stream
			p.locked(func() { s = p.newStream(intake.Flow{Transport: transport, Addr: origin.Addr}) })
			if s.attach(conn) {
				p.serveStream(s, origin)
			}
		})
	}
}
