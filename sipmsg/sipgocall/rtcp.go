package sipgocall

import (
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"math"
	mathrand "math/rand/v2"
	"net"
	"net/netip"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
)

// reportInterval is RTCP's least (RFC 3550, Section 6.2). Some carriers drop a call that sends no reports.
const reportInterval = 5 * time.Second

// reports holds the counts for a stream's RTCP. The stream's mutex guards it.
type reports struct {
	ssrc    uint32
	name    string
	timer   *time.Timer
	stopped bool
	peer    netip.AddrPort // where the peer's own reports come from, once one has

	packets, octets uint32
	timestamp       uint32
	sentAt          time.Time

	source               uint32
	first, highest       uint32 // sequence numbers, with the count of their cycles above
	count                uint32
	lastHighest, lastGot uint32 // at the report before
	transit              uint32
	jitter               float64
	theirs               uint32 // the middle of the time in the peer's last sender report
	theirsAt             time.Time
}

// isControl tells RTCP from RTP on a shared port (RFC 5761, Section 4).
func isControl(packet []byte) bool { return len(packet) > 1 && packet[1] >= 192 && packet[1] <= 223 }

func (r *reports) sent(timestamp uint32, octets int) {
	r.packets, r.octets, r.timestamp, r.sentAt = r.packets+1, r.octets+uint32(octets), timestamp, time.Now()
}

// received counts a packet, as RFC 3550's Appendices A.3 and A.8 do.
func (r *reports) received(h *rtp.Header, clock int) {
	transit := uint32(time.Now().UnixMilli()*int64(clock/1000)) - h.Timestamp
	if r.count == 0 || h.SSRC != r.source {
		r.source, r.first, r.highest, r.count = h.SSRC, uint32(h.SequenceNumber), uint32(h.SequenceNumber), 0
		r.lastHighest, r.lastGot, r.transit, r.jitter = r.first-1, 0, transit, 0
	}
	r.count++
	r.highest += uint32(max(0, int16(h.SequenceNumber-uint16(r.highest))))
	r.jitter += (math.Abs(float64(int32(transit-r.transit))) - r.jitter) / 16
	r.transit = transit
}

func (r *reports) reception() []rtcp.ReceptionReport {
	if r.count == r.lastGot {
		return nil
	}
	expected, got := int64(r.highest-r.lastHighest), int64(r.count-r.lastGot)
	r.lastHighest, r.lastGot = r.highest, r.count
	report := rtcp.ReceptionReport{
		SSRC: r.source, LastSequenceNumber: r.highest, Jitter: uint32(r.jitter), LastSenderReport: r.theirs,
		FractionLost: uint8(256 * max(0, expected-got) / max(1, expected)),
		TotalLost:    uint32(min(max(0, int64(r.highest-r.first+1)-int64(r.count)), 1<<23-1)),
	}
	if r.theirs != 0 {
		report.Delay = uint32(time.Since(r.theirsAt).Seconds() * (1 << 16))
	}
	return []rtcp.ReceptionReport{report}
}

// startReports sends a report soon, and more until the stream closes.
func (s *stream) startReports() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r := &s.reports; r.timer == nil && !r.stopped {
		r.name, r.timer = rand.Text(), time.AfterFunc(spread(reportInterval/4), s.report)
	}
}

func (s *stream) stopReports() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.reports.stopped = true; s.reports.timer != nil {
		s.reports.timer.Stop()
	}
}

// spread keeps the reports of calls that began together apart.
func spread(d time.Duration) time.Duration { return d/2 + mathrand.N(d/2) }

func (s *stream) report() {
	s.mu.Lock()
	defer s.mu.Unlock()
	r, c := &s.reports, s.choice
	if r.stopped {
		return
	}
	r.timer.Reset(spread(reportInterval))
	if !c.peer.IsValid() {
		return
	}
	var first rtcp.Packet
	if now := time.Now(); now.Sub(r.sentAt) > 2*reportInterval {
		first = &rtcp.ReceiverReport{SSRC: r.ssrc, Reports: r.reception()}
	} else {
		const secondsBefore1970 = 2208988800
		first = &rtcp.SenderReport{
			SSRC: r.ssrc, PacketCount: r.packets, OctetCount: r.octets, Reports: r.reception(),
			NTPTime: uint64(now.Unix()+secondsBefore1970)<<32 | uint64(now.Nanosecond())<<32/1e9,
			RTPTime: r.timestamp + s.ticks(now.Sub(r.sentAt)),
		}
	}
	data, err := rtcp.Marshal([]rtcp.Packet{first, rtcp.NewCNAMESourceDescription(r.ssrc, r.name)})
	if err == nil && s.out != nil {
		data, err = s.out.EncryptRTCP(nil, data, nil)
	}
	// Only the port is the peer's to choose. The host is the one that gets the media.
	conn, to := cmp.Or(s.control, s.conn), netip.AddrPortFrom(c.peer.Addr(), cmp.Or(c.controlPort, c.peer.Port()+1))
	if c.multiplexed {
		conn, to = s.conn, c.peer
	} else if r.peer.Addr() == to.Addr() {
		to = r.peer
	}
	if err == nil {
		_, _ = conn.WriteToUDPAddrPort(data, to) // the next report makes up for a lost one
	}
}

// takeReport notes where the peer's reports come from, which NAT may have changed, and their time.
func (s *stream) takeReport(data []byte, from netip.AddrPort, conn *net.UDPConn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if from.Addr() != s.choice.peer.Addr() || !isControl(data) {
		return
	}
	var err error
	if s.in != nil {
		if data, err = s.in.DecryptRTCP(nil, data, nil); err != nil {
			return
		}
		s.noteSource(binary.BigEndian.Uint32(data[4:])) // pion has checked the length
	}
	if conn == s.control && !s.reports.peer.IsValid() {
		s.reports.peer = from
	}
	if packets, err := rtcp.Unmarshal(data); err == nil {
		if sender, ok := packets[0].(*rtcp.SenderReport); ok {
			s.reports.theirs, s.reports.theirsAt = uint32(sender.NTPTime>>16), time.Now()
		}
	}
}
