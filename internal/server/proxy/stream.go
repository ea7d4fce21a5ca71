package proxy

import (
	"bufio"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// A peer that lets this much pile up, or takes this long over a write, has stopped reading.
	maxQueued        = 256 << 10
	maxQueuedTrusted = 8 << 20
	writeTimeout     = 10 * time.Second
)

var errNotReading = errors.New("the peer has stopped reading")

// A stream is one connection. Whoever writes to it only queues, so a peer that stops reading harms
// only itself.
type stream struct {
	flow    intake.Flow
	dialled bool
	wake    chan struct{}

	// The gate's lock guards these.
	alias    netip.AddrPort
	lost     bool
	hasCall  bool
	carried  bool // a branch has used it
	optional bool // it was dialled for a request that can go by UDP

	mu       sync.Mutex
	limit    int
	conn     net.Conn // nil while it is being dialled
	messages net.Buffers
	queued   int
	closing  bool // no more is queued, and what is may still leave
	err      error
}

func (s *stream) queue(wire []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.queued += len(wire); s.queued > s.limit {
		s.breakOff(errNotReading)
	}
	if !s.closing {
		s.messages = append(s.messages, slices.Clone(wire))
		s.signal()
	}
}

func (s *stream) signal() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// breakOff ends the reading and the writing at once. Closing could wait for TLS's last message.
func (s *stream) breakOff(why error) {
	if s.err == nil {
		s.err = why
	}
	s.messages = nil
	s.finish(0)
}

// finish gives what is queued some time to leave.
func (s *stream) finish(within time.Duration) {
	if s.closing = true; s.conn != nil {
		// An error means that it is closed already.
		_, _ = s.conn.SetReadDeadline(time.Now()), s.conn.SetWriteDeadline(time.Now().Add(within))
	}
	s.signal()
}

// stop is finish for those who do not hold the stream's lock. It returns why the stream broke, if it did.
func (s *stream) stop() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closing {
		s.finish(closingTime)
	}
	return s.err
}

// attach reports whether the stream is still wanted.
func (s *stream) attach(conn net.Conn) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.conn = conn
	return !s.closing
}

// write sends what is queued until the stream closes.
func (s *stream) write() {
	for closing := false; !closing; {
		<-s.wake
		s.mu.Lock()
		messages := s.messages
		if s.messages, s.queued, closing = nil, 0, s.closing; !closing {
			_ = s.conn.SetWriteDeadline(time.Now().Add(writeTimeout)) // the write will say if it is closed
		}
		s.mu.Unlock()
		if _, err := messages.WriteTo(s.conn); err != nil {
			s.mu.Lock()
			s.breakOff(err)
			s.mu.Unlock()
			return
		}
	}
}

// serveStream carries a connection's messages until it ends.
func (p *Proxy) serveStream(s *stream, origin sipmsg.Origin) {
	defer context.AfterFunc(p.life, func() { _ = s.stop() })() // a fault is reported below
	var writing sync.WaitGroup
	writing.Go(s.write)
	in := framer{in: bufio.NewReader(s.conn), pong: func() { s.queue([]byte("\r\n")) }}
	message, err := in.next()
	for ; err == nil; message, err = in.next() {
		p.locked(func() { p.receive(message, origin, nil, s) })
	}
	p.locked(func() {
		if errors.Is(err, sipmsg.ErrMalformed) || errors.Is(err, sipmsg.ErrTooLarge) {
			p.gate.Unreadable(origin, err)
		}
		if err := s.stop(); err != nil {
			p.gate.Logger.Warn("connection closed", "peer", s.flow.Addr, "error", err)
		}
		p.lost(s, true)
	})
	writing.Wait()
}

// giveUpDialling reports whether the stream has no connection yet, and if so makes sure that it gets none.
func (s *stream) giveUpDialling() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.conn == nil {
		s.breakOff(nil)
	}
	return s.conn == nil
}
