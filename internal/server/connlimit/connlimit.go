// Package connlimit caps a listener's connections without letting idle ones shut others out.
package connlimit

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// Listener returns a listener with at most limit open connections. One more closes another: the
// one that has been quiet longest, of the source that holds the most.
//
// Its Accept waits out a passing fault, such as a lack of file descriptors, and fails only once the
// listener is closed.
func Listener(inner net.Listener, limit int) net.Listener {
	return &listener{Listener: inner, limit: limit, bySource: map[netip.Addr]map[*conn]struct{}{}}
}

type listener struct {
	net.Listener
	limit int
	ticks atomic.Uint64 // orders the connections' reads

	mu       sync.Mutex
	open     int
	bySource map[netip.Addr]map[*conn]struct{}
}

func (l *listener) Accept() (net.Conn, error) {
	inner, err := l.Listener.Accept()
	for ; err != nil; inner, err = l.Listener.Accept() {
		if errors.Is(err, net.ErrClosed) {
			return nil, err
		}
		time.Sleep(50 * time.Millisecond)
	}
	source, _ := netip.ParseAddrPort(inner.RemoteAddr().String()) // sources that are not IP count as one
	c := &conn{Conn: inner, owner: l, source: source.Addr()}
	c.touch()
	if victim := l.admit(c); victim != nil {
		_ = victim.Close() // its owner learns of this from its next read
	}
	return c, nil
}

func (l *listener) admit(c *conn) (victim *conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.open >= l.limit {
		victim = l.quietest()
	}
	if l.bySource[c.source] == nil {
		l.bySource[c.source] = map[*conn]struct{}{}
	}
	l.bySource[c.source][c] = struct{}{}
	l.open++
	return victim
}

func (l *listener) quietest() (victim *conn) {
	most := 0
	for _, conns := range l.bySource {
		if len(conns) < most {
			continue
		}
		for c := range conns {
			if len(conns) > most || c.heard.Load() < victim.heard.Load() {
				victim, most = c, len(conns)
			}
		}
	}
	return victim
}

func (l *listener) forget(c *conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	conns := l.bySource[c.source]
	if _, ok := conns[c]; !ok {
		return
	}
	l.open--
	if delete(conns, c); len(conns) == 0 {
		delete(l.bySource, c.source)
	}
}

type conn struct {
	net.Conn
	owner  *listener
	source netip.Addr
	heard  atomic.Uint64
}

func (c *conn) touch() {
	c.heard.Store(c.owner.ticks.Add(1))
}

func (c *conn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.touch()
	return n, err
}

func (c *conn) Close() error {
	c.owner.forget(c)
	return c.Conn.Close()
}
