// Package datagram reads and writes a UDP socket in batches, and stands in for one before a SIP stack.
package datagram

import (
	"errors"
	"net"
	"net/netip"
	"runtime"
	"sync"

	"golang.org/x/net/ipv4"
)

const (
	batchSize = 16
	maxBytes  = 1 << 16

	// bufferBytes rides out a pause of some milliseconds under a flood. More would only add delay.
	bufferBytes = 2 << 20
)

// A Socket is a UDP socket that takes one system call for many datagrams, where the system can.
// Datagrams leave in the order of the calls to Send. It is safe for concurrent use.
type Socket struct {
	conn    net.PacketConn
	batches batcher // nil if the socket takes one datagram at a time

	// Only the goroutine whose turn it is to read touches these.
	in          []ipv4.Message
	next, count int

	mu     sync.Mutex
	out    [batchSize]ipv4.Message
	slots  [batchSize]slot
	queued int
}

// A batcher is an [ipv4.PacketConn], which serves IPv6 as well, or a stand-in.
type batcher interface {
	ReadBatch(in []ipv4.Message, flags int) (int, error)
	WriteBatch(out []ipv4.Message, flags int) (int, error)
	Close() error
}

// A slot holds the memory that a queued datagram points to.
type slot struct {
	data [1][]byte
	ip   [16]byte
	addr net.UDPAddr
}

// New returns a Socket on conn, which nobody else may read.
func New(conn net.PacketConn) *Socket {
	s := &Socket{conn: conn, in: make([]ipv4.Message, 1)}
	if udp, ok := conn.(*net.UDPConn); ok {
		// The system's limits will do. Datagrams for a host that does not answer ARP wait in the send
		// buffer, and on Linux one such host may hold as much as that has by default.
		_, _ = udp.SetReadBuffer(bufferBytes), udp.SetWriteBuffer(bufferBytes)
		if runtime.GOOS == "linux" {
			s.batches, s.in = ipv4.NewPacketConn(udp), make([]ipv4.Message, batchSize)
		}
	}
	for i := range s.in {
		s.in[i].Buffers = [][]byte{make([]byte, maxBytes)}
	}
	return s
}

// Dedicate makes a busy socket cheaper to read, where the system allows. Call it before Serve, and
// only if nobody else uses conn, which it may close. From then on, [Socket.Close] closes the socket.
func (s *Socket) Dedicate() {
	s.mu.Lock()
	defer s.mu.Unlock()
	// A reader that waits in the kernel keeps its processor, so there must be another.
	if udp, ok := s.conn.(*net.UDPConn); ok && runtime.GOMAXPROCS(0) > 1 {
		if dedicated, err := dedicate(udp); err == nil {
			s.batches = dedicated
		}
	}
}

// Close closes the socket, which ends Serve. The port is free once that has returned.
func (s *Socket) Close() error {
	if s.batches != nil {
		return s.batches.Close()
	}
	return s.conn.Close()
}

// read returns the next datagram, which lasts until the next call. Before it waits, it flushes.
func (s *Socket) read() (data []byte, source netip.AddrPort, err error) {
	for s.next == s.count {
		s.Flush()
		room := min(2*s.count+2, len(s.in)) // each place that is offered has to be prepared
		s.next, s.count = 0, 1
		if s.batches != nil {
			s.count, err = s.batches.ReadBatch(s.in[:room], 0)
		} else {
			s.in[0].N, s.in[0].Addr, err = s.conn.ReadFrom(s.in[0].Buffers[0])
		}
		if err != nil {
			s.count = 0
			// Some systems report here that an earlier datagram found no listener.
			if failed := new(net.OpError); errors.Is(err, net.ErrClosed) || !errors.As(err, &failed) || failed.Timeout() {
				return nil, source, err
			}
		}
	}
	m := &s.in[s.next]
	s.next++
	return m.Buffers[0][:m.N], AddrPort(m.Addr), nil
}

// Send queues a copy of a datagram. It leaves at the next Flush, or when the reader next waits.
func (s *Socket) Send(data []byte, to netip.AddrPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	slot := &s.slots[s.queued]
	slot.data[0], slot.ip = append(slot.data[0][:0], data...), to.Addr().As16()
	slot.addr = net.UDPAddr{IP: slot.ip[:], Port: int(to.Port()), Zone: to.Addr().Zone()}
	s.out[s.queued] = ipv4.Message{Buffers: slot.data[:], Addr: &slot.addr}
	if s.queued++; s.queued == batchSize {
		s.flush()
	}
}

// Flush sends what is queued. A datagram that the system refuses is lost, as it might be on the way.
// On Linux so is one that it has no room for, since waiting would hold up every other call.
func (s *Socket) Flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.flush()
}

func (s *Socket) flush() {
	for out := s.out[:s.queued]; len(out) > 0; {
		sent := 1
		if s.batches != nil {
			sent, _ = s.batches.WriteBatch(out, dontWait)
		} else {
			_, _ = s.conn.WriteTo(out[0].Buffers[0], out[0].Addr)
		}
		out = out[max(sent, 1):]
	}
	s.queued = 0
}

// AddrPort returns an address as a value, with IPv4 in its own form. It is zero if addr is not IP.
func AddrPort(addr net.Addr) (a netip.AddrPort) {
	if known, ok := addr.(interface{ AddrPort() netip.AddrPort }); ok {
		a = known.AddrPort()
	} else if addr != nil {
		a, _ = netip.ParseAddrPort(addr.String())
	}
	return netip.AddrPortFrom(a.Addr().Unmap(), a.Port())
}
