package trace_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"net"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/server/trace"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

func serialized(t require.TestingT, parts ...gopacket.SerializableLayer) []byte {
	buffer := gopacket.NewSerializeBuffer()
	require.NoError(t, gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, parts...))
	return buffer.Bytes()
}

func ipv4(protocol layers.IPProtocol) *layers.IPv4 {
	return &layers.IPv4{Version: 4, Protocol: protocol, SrcIP: net.IP{192, 0, 2, 1}, DstIP: net.IP{192, 0, 2, 2}}
}

func udpPacket(t require.TestingT, text string) []byte {
	return serialized(t, ipv4(layers.IPProtocolUDP), &layers.UDP{SrcPort: 7000, DstPort: 7001}, gopacket.Payload(text))
}

func tcpPacket(t require.TestingT, port int, seq uint32, text string) []byte {
	return serialized(t, ipv4(layers.IPProtocolTCP), &layers.TCP{SrcPort: layers.TCPPort(port), DstPort: 5060, Seq: seq, SYN: text == ""}, gopacket.Payload(text))
}

func fragments(t require.TestingT, id uint16, text string, size int) (packets [][]byte) {
	datagram := udpPacket(t, text)[20:]
	for at := 0; at < len(datagram); at += size {
		ip := ipv4(layers.IPProtocolUDP)
		if ip.Id, ip.FragOffset = id, uint16(at/8); at+size < len(datagram) {
			ip.Flags = layers.IPv4MoreFragments
		}
		packets = append(packets, serialized(t, ip, gopacket.Payload(datagram[at:min(at+size, len(datagram))])))
	}
	return packets
}

func capture(t require.TestingT, link layers.LinkType, packets ...[]byte) []byte {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	require.NoError(t, w.WriteFileHeader(65535, link))
	for _, p := range packets {
		require.NoError(t, w.WritePacket(gopacket.CaptureInfo{Timestamp: now, CaptureLength: len(p), Length: len(p)}, p))
	}
	return file.Bytes()
}

func TestLinksAndTunnels(t *testing.T) {
	text := sent(t)[2].Text
	packet, mac := gopacket.Payload(udpPacket(t, text)), make(net.HardwareAddr, 6)
	ethernet := func(kind layers.EthernetType) *layers.Ethernet {
		return &layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: kind}
	}
	frame := ethernet(layers.EthernetTypeIPv4)
	type stack = []gopacket.SerializableLayer
	for name, tt := range map[string]struct {
		link   layers.LinkType
		layers stack
	}{
		"BSD loopback": {layers.LinkTypeNull, stack{&layers.Loopback{Family: layers.ProtocolFamilyIPv4}, packet}},
		"a checksum":   {layers.LinkTypeEthernet, stack{frame, gopacket.Payload(slices.Concat(packet, []byte("CRC!")))}},
		"two VLAN tags": {layers.LinkTypeEthernet, stack{
			ethernet(layers.EthernetTypeQinQ), &layers.Dot1Q{Type: layers.EthernetTypeDot1Q}, &layers.Dot1Q{Type: layers.EthernetTypeIPv4}, packet,
		}},
		"PPPoE":    {layers.LinkTypeEthernet, stack{ethernet(layers.EthernetTypePPPoESession), &layers.PPPoE{}, &layers.PPP{PPPType: layers.PPPTypeIPv4}, packet}},
		"IP in IP": {layers.LinkTypeRaw, stack{ipv4(layers.IPProtocolIPv4), packet}},
		"ERSPAN": {layers.LinkTypeRaw, stack{
			ipv4(layers.IPProtocolGRE), &layers.GRE{SeqPresent: true, Protocol: layers.EthernetTypeERSPAN}, &layers.ERSPANII{}, frame, packet,
		}},
		"VXLAN": {layers.LinkTypeRaw, stack{ipv4(layers.IPProtocolUDP), &layers.UDP{DstPort: 4789}, &layers.VXLAN{}, frame, packet}},
	} {
		got, err := readAll(capture(t, tt.link, serialized(t, tt.layers...)))
		require.NoError(t, err, name)
		require.Len(t, got, 1, name)
		assert.Equal(t, text, got[0].Text, name)
	}
	_, err := readAll(capture(t, layers.LinkTypeIEEE802_11, packet))
	assert.ErrorContains(t, err, "link type 105")
}

func TestPiecesMayComeInAnyOrderAndTwice(t *testing.T) {
	messages := sent(t)[:5]
	var stream string
	for _, m := range messages {
		stream += m.Text + "\r\n\r\n"
	}
	testenv.Property(t, func(t *rapid.T) {
		first := rapid.SampledFrom([]uint32{7, 1<<32 - 900}).Draw(t, "sequence number")
		pieces := fragments(t, 1, messages[0].Text, 8*rapid.IntRange(20, 200).Draw(t, "fragment"))
		want := messages[:1]
		if rapid.Bool().Draw(t, "TCP") {
			pieces, want = nil, messages
			for at := 0; at < len(stream); {
				end := min(at+rapid.IntRange(60, 1500).Draw(t, "segment"), len(stream))
				from := max(at-rapid.IntRange(0, 9).Draw(t, "overlap"), 0)
				pieces, at = append(pieces, tcpPacket(t, 1, first+1+uint32(from), stream[from:end])), end
			}
		}
		pieces = rapid.Permutation(pieces).Draw(t, "order")
		got, err := readAll(capture(t, layers.LinkTypeRaw, slices.Concat([][]byte{tcpPacket(t, 1, first, "")}, pieces[:1], pieces)...))
		require.NoError(t, err)
		require.Equal(t, contents(want), contents(got))
	})
}

func TestWhatTheCaptureMissedCostsOnlyItsOwnMessage(t *testing.T) {
	invite, blocked := sent(t)[0].Text, sent(t)[2].Text
	next := uint32(len(invite))
	for name, tt := range map[string]struct {
		packets    [][]byte
		want, hint string
	}{
		"a fragment":           {[][]byte{fragments(t, 1, invite, 1480)[0], udpPacket(t, blocked)}, "INVITE~ 603", "fragment"},
		"the end of a packet":  {[][]byte{udpPacket(t, invite)[:300], udpPacket(t, blocked)}, "INVITE~ 603", "-s 0"},
		"a segment":            {[][]byte{tcpPacket(t, 1, 0, invite[:900]), tcpPacket(t, 1, 1800, invite[1800:]+blocked)}, "INVITE~ 603", "segment"},
		"the end of a segment": {[][]byte{tcpPacket(t, 1, 0, invite)[:300], tcpPacket(t, 1, next, blocked)}, "INVITE~ 603", "-s 0"},
		"the start":            {[][]byte{tcpPacket(t, 1, 1800, invite[1800:]), tcpPacket(t, 1, next, blocked)}, "603", ""},
	} {
		got, err := readAll(capture(t, layers.LinkTypeRaw, tt.packets...))
		require.NoError(t, err, name)
		require.Equal(t, tt.want, kinds(t, got), name)
		assert.Contains(t, got[0].Cut, tt.hint, name)
	}
}

// The input is more than the reader may keep, and nothing in it ever ends.
func TestUnfinishedMessagesTakeBoundedMemory(t *testing.T) {
	const flows, size = 4000, 40_000
	text := "MESSAGE sip:a@h SIP/2.0\r\nl: 900000\r\n\r\n" + strings.Repeat("x", size)
	r, w := io.Pipe()
	grown := make(chan int64, 1)
	go func() {
		before, file := testenv.HeapBytes(), pcapgo.NewWriter(w)
		assert.NoError(t, file.WriteFileHeader(65535, layers.LinkTypeRaw))
		for i := range flows / 2 {
			for _, p := range [][]byte{tcpPacket(t, i, 0, text), fragments(t, uint16(i), text, size)[0]} {
				assert.NoError(t, file.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(0, 0), CaptureLength: len(p), Length: len(p)}, p))
			}
		}
		grown <- testenv.HeapBytes() - before
		assert.NoError(t, w.Close())
	}()
	found := 0
	require.NoError(t, trace.Read(r, now, func(trace.Message) error {
		found++
		return nil
	}))
	assert.Equal(t, flows, found)
	assert.Less(t, <-grown, int64(80<<20))
}

func TestADamagedPcapngGivesWhatCameBefore(t *testing.T) {
	// An interface whose clock counts in units of 10^-64 s.
	const damaged = "\x01\x00\x00\x00\x20\x00\x00\x00\x01\x00\x00\x00\x00\x00\x04\x00\x09\x00\x01\x00\x40\x00\x00\x00\x00\x00\x00\x00\x20\x00\x00\x00"
	got, err := readAll(append(file(t, "wireshark.pcapng"), damaged...))
	require.ErrorIs(t, err, trace.ErrCut)
	assert.Equal(t, contents(sent(t)), contents(got))
}

func TestPcapngIsNotGivenTheMemoryThatItAsksFor(t *testing.T) {
	block := func(kind uint32, fields ...uint32) []byte {
		length := uint32(12 + 4*len(fields))
		b, err := binary.Append(nil, binary.LittleEndian, slices.Concat([]uint32{kind, length}, fields, []uint32{length}))
		require.NoError(t, err)
		return b
	}
	const huge = 1 << 30
	section := block(0x0a0d0d0a, 0x1a2b3c4d, 1, 0, 0)
	for name, blocks := range map[string][]byte{
		"a packet":        block(6, 0, 0, 0, huge, huge),
		"an old packet":   block(2, 0, 0, 0, huge, huge),
		"a simple packet": slices.Concat(section, block(1, 1, 0), block(3, huge)),
		"an interface":    slices.Concat(section, block(1, 1, huge), block(6, 0, 0, 0, 1<<19, 1<<19)),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got, err := readAll(append(file(t, "wireshark.pcapng"), blocks...))
		runtime.ReadMemStats(&after)
		require.ErrorIs(t, err, trace.ErrCut, name)
		assert.Equal(t, contents(sent(t)), contents(got), name)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(huge/2), name)
	}
}
