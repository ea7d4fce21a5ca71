package sipgocall

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"github.com/pion/rtp"
)

const maxPacketBytes = 1500

// A stream is one RTP socket, with a goroutine that reads it.
type stream struct {
	conn   *net.UDPConn
	reader sync.WaitGroup

	mu     sync.Mutex
	choice choice

	// sending is held for the whole of one Play or SendText, and guards what follows.
	sending sync.Mutex
	header  rtp.Header // of the next packet
	due     time.Time  // when that packet is due, if it follows on from the last
	buffer  [maxPacketBytes]byte
}

func newStream(conn *net.UDPConn, receive func(*rtp.Packet, choice)) *stream {
	s := &stream{
		conn:   conn,
		header: rtp.Header{Version: 2, SSRC: rand.Uint32(), SequenceNumber: uint16(rand.N(1 << 15)), Timestamp: rand.Uint32() / 2},
	}
	s.reader.Go(func() { s.read(receive) })
	return s
}

func (s *stream) agree(c choice) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.choice = c
}

func (s *stream) agreed() choice {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.choice
}

// read takes packets from the caller's address only, so that nobody else can press its keys.
func (s *stream) read(receive func(*rtp.Packet, choice)) {
	var packet rtp.Packet
	buffer := make([]byte, maxPacketBytes)
	for {
		n, from, err := s.conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		// Any other error is about one packet: Windows reports an oversized one.
		if err != nil || packet.Unmarshal(buffer[:n]) != nil || packet.Version != 2 {
			continue
		}
		s.mu.Lock()
		c := s.choice
		known := from.Addr().Unmap() == c.peer.Addr()
		if known && c.redirected {
			// NAT has probably changed the port too (RFC 4961).
			s.choice.peer, s.choice.redirected = from, false
		}
		s.mu.Unlock()
		if known {
			receive(&packet, c)
		}
	}
}

// resume starts a burst of packets. The timestamp counts the silence since the last burst, in
// units of tick, and the marker tells the receiver of it.
func (s *stream) resume(tick time.Duration) {
	now := time.Now()
	if !s.due.IsZero() {
		s.header.Timestamp += uint32(max(0, now.Sub(s.due)) / tick)
	}
	s.due, s.header.Marker = now, true
}

// send writes one packet, unless the call is on hold, and waits until the next is due. The times
// are reckoned from the start of the burst, so that small delays do not add up.
func (s *stream) send(ctx context.Context, c choice, payloadType int, payload []byte, interval, tick time.Duration) error {
	if c.peerReceives {
		s.header.PayloadType = uint8(payloadType)
		packet := rtp.Packet{Header: s.header, Payload: payload}
		n, err := packet.MarshalTo(s.buffer[:])
		if err == nil {
			_, err = s.conn.WriteToUDPAddrPort(s.buffer[:n], c.peer)
		}
		if err != nil {
			return fmt.Errorf("sipgocall: %w", err)
		}
		s.header.SequenceNumber++
		s.header.Marker = false
	}
	s.header.Timestamp += uint32(interval / tick)
	s.due = s.due.Add(interval)

	// After a long stall, catching up would only overflow the receiver's buffer.
	const maxLag = 200 * time.Millisecond
	if time.Since(s.due) > maxLag {
		s.due = time.Now()
	}
	timer := time.NewTimer(time.Until(s.due))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err()
}

func (s *stream) close() {
	_ = s.conn.Close()
	s.reader.Wait()
}
