package testphone

import (
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/stretchr/testify/require"
	"github.com/zaf/g711"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Packet is an RTP packet and its arrival.
type Packet struct {
	rtp.Packet
	At time.Time
}

// A Socket keeps all the RTP that it receives.
type Socket struct {
	Addr netip.AddrPort

	t    testing.TB
	conn *net.UDPConn

	mu      sync.Mutex
	packets []Packet
	flushed chan struct{}
}

// Listen binds a socket until the test ends.
func Listen(t testing.TB, addr netip.Addr) *Socket {
	t.Helper()
	return ListenAt(t, netip.AddrPortFrom(addr, 0))
}

// ListenAt is [Listen] with a port. It skips the test on a system with only one loopback address.
func ListenAt(t testing.TB, addr netip.AddrPort) *Socket {
	t.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
	if err != nil && addr.Addr().String() != "127.0.0.1" {
		t.Skipf("this system has no %s: %v", addr, err)
	}
	require.NoError(t, err)
	s := &Socket{Addr: netip.MustParseAddrPort(conn.LocalAddr().String()), t: t, conn: conn, flushed: make(chan struct{}, 1)}
	var reader sync.WaitGroup
	reader.Go(s.read)
	t.Cleanup(func() {
		_ = conn.Close()
		reader.Wait()
	})
	return s
}

func (s *Socket) read() {
	buffer := make([]byte, 1500)
	for {
		n, err := s.conn.Read(buffer)
		if err != nil {
			return
		}
		if n > 1 && buffer[1] >= 200 && buffer[1] <= 207 {
			continue // RTCP, sent to the port above another socket
		}
		packet := Packet{At: time.Now()}
		if packet.Unmarshal(slices.Clone(buffer[:n])) != nil {
			s.flushed <- struct{}{}
			continue
		}
		s.mu.Lock()
		s.packets = append(s.packets, packet)
		s.mu.Unlock()
	}
}

// Packets returns all that was sent to the socket before this call. It sends itself a byte, and
// waits until that has come through behind them.
func (s *Socket) Packets() []Packet {
	s.t.Helper()
	for done := false; !done; {
		_, err := s.conn.WriteToUDPAddrPort([]byte{0}, s.Addr)
		require.NoError(s.t, err)
		select {
		case <-s.flushed:
			done = true
		case <-time.After(5 * time.Second):
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.packets)
}

// Await waits until at least n packets have come.
func (s *Socket) Await(n int) {
	s.t.Helper()
	require.Eventually(s.t, func() bool { return len(s.Packets()) >= n }, Patience, 10*time.Millisecond)
}

// Sound decodes the packets as PCMU, or as PCMA where the payload type is 8.
func (s *Socket) Sound() (audio sipmsg.Audio) {
	for _, packet := range s.Packets() {
		decode := g711.DecodeUlawFrame
		if packet.PayloadType == 8 {
			decode = g711.DecodeAlawFrame
		}
		for _, sample := range packet.Payload {
			audio = append(audio, decode(sample))
		}
	}
	return audio
}

// Written returns the packets as text with no redundancy, with "\n" for T.140's line separator.
func (s *Socket) Written() string {
	var text []byte
	for _, packet := range s.Packets() {
		text = append(text, packet.Payload...)
	}
	return strings.ReplaceAll(string(text), "\u2028", "\n")
}

// Send sends one packet.
func (s *Socket) Send(to netip.AddrPort, header rtp.Header, payload []byte) {
	s.t.Helper()
	header.Version = 2
	data, err := (&rtp.Packet{Header: header, Payload: payload}).Marshal()
	require.NoError(s.t, err)
	_, err = s.conn.WriteToUDPAddrPort(data, to)
	require.NoError(s.t, err)
}

// Press sends a digit as a phone does (RFC 4733): a start, and three copies of the end.
func (s *Socket) Press(to netip.AddrPort, payloadType uint8, timestamp uint32, digit rune) {
	s.t.Helper()
	for i, flags := range []byte{10, 0x8a, 0x8a, 0x8a} {
		header := rtp.Header{PayloadType: payloadType, Timestamp: timestamp, Marker: i == 0, SequenceNumber: uint16(timestamp) + uint16(i)}
		s.Send(to, header, []byte{byte(digit - '0'), flags, 1, 64})
	}
}

// MediaAddr returns where a message's SDP wants one kind of media.
func MediaAddr(t testing.TB, m sipmsg.Message, kind string) netip.AddrPort {
	t.Helper()
	var description sdp.SessionDescription
	require.NoError(t, description.Unmarshal(m.Body()))
	i := slices.IndexFunc(description.MediaDescriptions, func(media *sdp.MediaDescription) bool { return media.MediaName.Media == kind })
	require.GreaterOrEqual(t, i, 0, "no %s in the SDP", kind)
	addr := netip.MustParseAddr(description.ConnectionInformation.Address.Address)
	return netip.AddrPortFrom(addr, uint16(description.MediaDescriptions[i].MediaName.Port.Value))
}
