package sipgocall

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/sdes"
)

const maxPacketBytes = 1500

// A stream is one RTP socket and its RTCP socket, each with a goroutine that reads it.
type stream struct {
	conn, control *net.UDPConn // control is nil if the range of ports ends before it
	clock         int          // timestamps a second
	readers       sync.WaitGroup

	mu      sync.Mutex
	choice  choice
	asked   netip.AddrPort // the address in the last SDP, believed or not
	receive func(*rtp.Packet, choice)
	key     sdes.Key      // ours
	in, out *srtp.Context // nil without SRTP
	sources []uint32      // those for which in keeps a state
	reports reports
	buffer  [2 * maxPacketBytes]byte

	// sending is held for the whole of one Play or SendText, and guards what follows.
	sending sync.Mutex
	header  rtp.Header // of the next packet
	due     time.Time  // when that packet is due, if it follows on from the last
}

func newStream(conn, control *net.UDPConn, clock int, receive func(*rtp.Packet, choice)) *stream {
	s := &stream{
		conn: conn, control: control, clock: clock, receive: receive,
		header: rtp.Header{Version: 2, SSRC: rand.Uint32(), SequenceNumber: uint16(rand.N(1 << 15)), Timestamp: rand.Uint32() / 2},
	}
	s.reports.ssrc = s.header.SSRC
	s.readers.Go(func() { s.read(conn) })
	if control != nil {
		s.readers.Go(func() { s.read(control) })
	}
	return s
}

// agree takes the peer's new terms. What a refresh repeats keeps its state: the place that packets
// were found to come from, and the counters of SRTP.
func (s *stream) agree(c choice) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.loose && c.peer == s.asked && c.peer.IsValid() {
		c.peer = s.choice.peer
	} else {
		s.asked, s.reports.peer = c.peer, netip.AddrPort{}
	}
	in, out, key := s.in, s.out, c.key.Reply(s.key)
	if !c.key.Same(s.choice.key) {
		in, err = c.key.Context()
	}
	if err == nil && !key.Same(s.key) {
		out, err = key.Context()
	}
	if err != nil {
		return fmt.Errorf("sipgocall: %w", err)
	}
	s.choice, s.in, s.out, s.key = c, in, out, key
	return nil
}

func (s *stream) agreed() choice {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.choice
}

func (s *stream) ownKey() sdes.Key {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.key
}

func (s *stream) read(conn *net.UDPConn) {
	var packet rtp.Packet
	buffer := make([]byte, maxPacketBytes)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		// Any other error is about one packet: Windows reports an oversized one.
		if err != nil {
			continue
		}
		from = netip.AddrPortFrom(from.Addr().Unmap(), from.Port())
		if conn != s.conn || isControl(buffer[:n]) {
			s.takeReport(buffer[:n], from, conn)
		} else if c, receive := s.take(&packet, buffer[:n], from); receive != nil {
			receive(&packet, c)
		}
	}
}

// take reads a packet of the peer's, and returns whom to give it to. That is nil for any other.
func (s *stream) take(packet *rtp.Packet, data []byte, from netip.AddrPort) (c choice, receive func(*rtp.Packet, choice)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.choice.admits(from) {
		return c, nil
	}
	var err error
	if s.in != nil {
		if data, err = s.in.DecryptRTP(data, data, &packet.Header); err == nil {
			s.noteSource(packet.SSRC)
		}
	}
	if err != nil || packet.Unmarshal(data) != nil || packet.Version != 2 {
		return c, nil
	}
	s.choice.settle(from)
	s.reports.received(&packet.Header, s.clock)
	return s.choice, s.receive
}

// noteSource bounds what pion remembers, which is a little for each SSRC under the peer's key. A
// real peer has one or two. The caller holds s.mu.
func (s *stream) noteSource(ssrc uint32) {
	const maxSources = 64
	if slices.Contains(s.sources, ssrc) {
		return
	}
	if s.sources = append(s.sources, ssrc); len(s.sources) <= maxSources {
		return
	}
	if in, err := s.choice.key.Context(); err == nil {
		s.in, s.sources = in, s.sources[:0]
	}
}

// ticks returns a time in units of the timestamp.
func (s *stream) ticks(d time.Duration) uint32 {
	return uint32(d.Microseconds() * int64(s.clock) / 1e6)
}

// resume starts a burst of packets. The timestamp counts the silence since the last burst, and the
// marker tells the receiver of it.
func (s *stream) resume() {
	now := time.Now()
	if !s.due.IsZero() {
		s.header.Timestamp += s.ticks(max(0, now.Sub(s.due)))
	}
	s.due, s.header.Marker = now, true
}

// write sends one packet under s.header, unless the call is on hold. The caller holds s.sending.
func (s *stream) write(payloadType int, payload []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.choice.peerReceives {
		return nil
	}
	s.header.PayloadType = uint8(payloadType)
	n, err := (&rtp.Packet{Header: s.header, Payload: payload}).MarshalTo(s.buffer[:])
	data := s.buffer[:n]
	if err == nil && s.out != nil {
		data, err = s.out.EncryptRTP(data, data, nil)
	}
	s.header.SequenceNumber++
	s.header.Marker = false
	if err == nil {
		_, err = s.conn.WriteToUDPAddrPort(data, s.choice.peer)
	}
	if err != nil {
		return fmt.Errorf("sipgocall: %w", err)
	}
	s.reports.sent(s.header.Timestamp, len(payload))
	return nil
}

// send writes one packet and waits until the next is due. The times are reckoned from the start of
// the burst, so that small delays do not add up.
func (s *stream) send(ctx context.Context, payloadType int, payload []byte, interval time.Duration) error {
	if err := s.write(payloadType, payload); err != nil {
		return err
	}
	s.header.Timestamp += s.ticks(interval)
	s.due = s.due.Add(interval)

	// After a long stall, catching up would only overflow the receiver's buffer.
	const maxLag = 200 * time.Millisecond
	if time.Since(s.due) > maxLag {
		s.due = time.Now()
	}
	return sleep(ctx, time.Until(s.due))
}

func sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err()
}

func (s *stream) close() {
	s.stopReports()
	_ = s.conn.Close()
	if s.control != nil {
		_ = s.control.Close()
	}
	s.readers.Wait()
}
