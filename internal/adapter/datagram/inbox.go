package datagram

import (
	"bytes"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"
)

// maxQueued bounds the datagrams that a stack has yet to read.
const maxQueued = 4096

// An Inbox is the reading half of a net.PacketConn whose datagrams come from this program. It is
// safe for concurrent use.
type Inbox struct {
	queue  chan packet
	closed chan struct{}
	close  func()

	mu       sync.Mutex
	deadline time.Time
	moved    chan struct{} // closed when the deadline changes
}

type packet struct {
	data   []byte
	source netip.AddrPort
}

// NewInbox returns an empty Inbox.
func NewInbox() *Inbox {
	in := &Inbox{queue: make(chan packet, maxQueued), closed: make(chan struct{}), moved: make(chan struct{})}
	in.close = sync.OnceFunc(func() { close(in.closed) })
	return in
}

// Put queues a copy of a datagram, and reports whether there was room.
func (in *Inbox) Put(data []byte, source netip.AddrPort) bool {
	select {
	case in.queue <- packet{bytes.Clone(data), source}:
		return true
	default:
		return false
	}
}

// ReadFrom is that of net.PacketConn.
func (in *Inbox) ReadFrom(buf []byte) (int, net.Addr, error) {
	for {
		in.mu.Lock()
		deadline, moved := in.deadline, in.moved
		in.mu.Unlock()
		var late <-chan time.Time
		if !deadline.IsZero() {
			late = time.After(time.Until(deadline))
		}
		select {
		case p := <-in.queue:
			return copy(buf, p.data), net.UDPAddrFromAddrPort(p.source), nil
		case <-in.closed:
			return 0, nil, &net.OpError{Op: "read", Net: "udp", Err: net.ErrClosed}
		case <-late:
			return 0, nil, &net.OpError{Op: "read", Net: "udp", Err: os.ErrDeadlineExceeded}
		case <-moved:
		}
	}
}

// SetReadDeadline is that of net.PacketConn.
func (in *Inbox) SetReadDeadline(t time.Time) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	close(in.moved)
	in.deadline, in.moved = t, make(chan struct{})
	return nil
}

// Close ends all reading. The error is always nil.
func (in *Inbox) Close() error {
	in.close()
	return nil
}
