package front

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/datagram"
	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Conn is a net.PacketConn that yields only what its filter passes. It is safe for concurrent use.
type Conn struct {
	_ [0]func() // not comparable, so that it can grow

	inner   net.PacketConn
	path    *path
	running sync.WaitGroup
}

// New takes over conn, a UDP socket, and starts to read it. [Conn.Close] closes it. The filter must
// keep no hold of a request that it refuses, since its memory is used again.
func New(conn net.PacketConn, filter sipmsg.Filter, config Config) (*Conn, error) {
	switch {
	case setting.IsNil(conn):
		return nil, errors.New("front: the socket is nil")
	case setting.IsNil(filter):
		return nil, errors.New("front: the filter is nil")
	}
	if err := config.validate(); err != nil {
		return nil, err
	}
	p := &path{config: config, filter: filter, socket: datagram.New(conn), inbox: datagram.NewInbox(), secret: []byte(rand.Text())}
	var err error
	p.gate, err = intake.New(p, intake.Config{
		Secret: p.secret, Rate: config.Rate, Ban: config.Ban, MaxPending: config.MaxPending, Emergency: config.Emergency,
		Flush: p.socket.Flush, Logger: config.Logger,
	})
	if err != nil {
		return nil, fmt.Errorf("front: %w", err)
	}
	c := &Conn{inner: conn, path: p}
	ctx, stop := context.WithCancel(context.Background())
	c.running.Go(func() { p.gate.Run(ctx, p.verdicts.age) })
	c.running.Go(func() {
		defer stop()
		if err := p.socket.Serve(p.receive, p.stop); !errors.Is(err, net.ErrClosed) {
			p.gate.Logger.Error("the socket cannot be read", "error", err)
		}
		p.gate.Wait()
	})
	return c, nil
}

// Filter returns the verdict of a request that passed this Conn, so that nothing is judged or
// counted twice. Any other request goes to the Conn's filter.
func (c *Conn) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	verdict, ok := c.verdict(req)
	if !ok {
		return c.path.filter.Filter(ctx, req)
	}
	if verdict.Context != nil {
		verdict.Context = learnt{ctx, verdict.Context}
	}
	return verdict, nil
}

// verdict returns what the filter made of a request that the stack has read from this Conn in the
// last few seconds.
func (c *Conn) verdict(req sipmsg.Request) (sipmsg.Verdict, bool) {
	via, _ := intake.TopVia(req)
	if method := req.Method(); method == "ACK" || method == "CANCEL" || req.Origin().Transport != sipmsg.UDP {
		return sipmsg.Verdict{}, false
	}
	id, _ := intake.Identify(c.path.secret, req, via, req.Origin().Addr.Addr())
	c.path.gate.Lock()
	defer c.path.gate.Unlock()
	return c.path.verdicts.get(id)
}

// Stats returns the counts since New.
func (c *Conn) Stats() Stats {
	c.path.gate.Lock()
	defer c.path.gate.Unlock()
	s := c.path.gate.Stats
	return Stats{Repeated: s.Repeated, Unreadable: s.Unreadable, Bans: s.Bans, Limited: s.Limited, Overloaded: s.Overloaded}
}

// ReadFrom returns the next response, or request that passed.
func (c *Conn) ReadFrom(buf []byte) (int, net.Addr, error) { return c.path.inbox.ReadFrom(buf) }

// WriteTo writes to the socket.
func (c *Conn) WriteTo(data []byte, to net.Addr) (int, error) { return c.inner.WriteTo(data, to) }

// LocalAddr returns the socket's address.
func (c *Conn) LocalAddr() net.Addr { return c.inner.LocalAddr() }

// SetDeadline sets both deadlines.
func (c *Conn) SetDeadline(t time.Time) error {
	return errors.Join(c.SetReadDeadline(t), c.SetWriteDeadline(t))
}

// SetReadDeadline sets the deadline of ReadFrom. Requests are still judged and refused after it.
func (c *Conn) SetReadDeadline(t time.Time) error { return c.path.inbox.SetReadDeadline(t) }

// SetWriteDeadline sets the socket's deadline, which holds for refusals too.
func (c *Conn) SetWriteDeadline(t time.Time) error { return c.inner.SetWriteDeadline(t) }

// Close answers 503 to the requests that wait for the filter, ends their contexts and closes the
// socket. It returns when the filter has.
func (c *Conn) Close() error {
	c.path.stop()
	err := c.inner.Close()
	c.running.Wait()
	return err
}

// learnt is the handler's context with the values that the filter added to its own.
type learnt struct {
	context.Context
	values context.Context
}

func (l learnt) Value(key any) any {
	if value := context.WithoutCancel(l.values).Value(key); value != nil {
		return value
	}
	return l.Context.Value(key)
}
