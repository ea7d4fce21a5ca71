package trace

import (
	"encoding/binary"
	"net/netip"

	"github.com/gopacket/gopacket/layers"
)

// A network takes packets apart down to UDP and TCP. It reads the few fields that it needs in
// place, since most of a large capture is media, and goes on with a packet that is cut short.
type network struct {
	out *queue
	at  Place // of the packet in hand

	datagrams table[datagramKey, *datagram]
	streams   table[flow, *stream]
	depth     int // of tunnels
}

// A flow is one direction of a conversation.
type flow struct{ from, to netip.AddrPort }

// A payload is what an IP packet carries.
type payload struct {
	from, to netip.Addr
	protocol layers.IPProtocol
	data     []byte
	missing  int // bytes at its end that were not captured
}

func (n *network) flush() {
	n.datagrams.flush()
	n.streams.flush()
}

func u16(b []byte) int { return int(binary.BigEndian.Uint16(b)) }

// after returns what follows the first n bytes, if there are so many.
func after(data []byte, n int) []byte { return data[min(n, len(data)):] }

// frame reports whether it knows the kind of link.
func (n *network) frame(link layers.LinkType, data []byte) bool {
	n.datagrams.flushWhile(func(d *datagram) bool { return n.at.Time.Sub(d.since).Abs() > fragmentLife })
	switch link {
	case layers.LinkTypeEthernet:
		n.ethernet(data)
	case layers.LinkTypeLinuxSLL:
		n.typed(after(data, 14), after(data, 16))
	case layers.LinkTypeLinuxSLL2:
		n.typed(data, after(data, 20))
	case layers.LinkTypeNull, layers.LinkTypeLoop:
		n.ip(after(data, 4))
	case layers.LinkTypeRaw, layers.LinkTypeIPv4, layers.LinkTypeIPv6, 12, 14: // raw IP, as some systems number it
		n.ip(data)
	default:
		return false
	}
	return true
}

func (n *network) ethernet(data []byte) {
	n.typed(after(data, 12), after(data, 14))
}

// typed reads data of the EtherType that starts kind.
func (n *network) typed(kind, data []byte) {
	for len(kind) >= 2 {
		switch layers.EthernetType(u16(kind)) {
		case layers.EthernetTypeDot1Q, layers.EthernetTypeQinQ, 0x9100:
			kind, data = after(data, 2), after(data, 4)
			continue
		case layers.EthernetTypeIPv4, layers.EthernetTypeIPv6:
			n.ip(data)
		case layers.EthernetTypePPPoESession:
			n.ip(after(data, 8))
		case layers.EthernetTypeTransparentEthernetBridging:
			n.tunnel(n.ethernet, data)
		case layers.EthernetTypeERSPAN:
			n.tunnel(n.ethernet, after(data, 8))
		}
		return
	}
}

func (n *network) tunnel(inner func([]byte), data []byte) {
	const maxDepth = 4
	if n.depth++; n.depth <= maxDepth {
		inner(data)
	}
	n.depth--
}

func (n *network) ip(data []byte) {
	switch {
	case len(data) >= 20 && data[0]>>4 == 4:
		p := payload{from: netip.AddrFrom4([4]byte(data[12:])), to: netip.AddrFrom4([4]byte(data[16:])), protocol: layers.IPProtocol(data[9])}
		header := int(data[0]&0xf) * 4
		p.take(after(data, header), u16(data[2:])-header)
		n.fragment(p, uint32(u16(data[4:])), u16(data[6:])&0x1fff*8, data[6]&0x20 != 0)
	case len(data) >= 40 && data[0]>>4 == 6:
		p := payload{from: netip.AddrFrom16([16]byte(data[8:])), to: netip.AddrFrom16([16]byte(data[24:])), protocol: layers.IPProtocol(data[6])}
		p.take(data[40:], u16(data[4:]))
		n.transport(p)
	}
}

// take leaves out a frame's padding. A packet that the network card is yet to cut up has no length.
func (p *payload) take(data []byte, length int) {
	if p.data = data; length > 0 {
		p.data, p.missing = data[:min(length, len(data))], max(length-len(data), 0)
	}
}

func (n *network) transport(p payload) {
	for len(p.data) >= 8 {
		data := p.data
		switch p.protocol {
		case layers.IPProtocolIPv6HopByHop, layers.IPProtocolIPv6Routing, layers.IPProtocolIPv6Destination:
			p.protocol, p.data = layers.IPProtocol(data[0]), after(data, 8+8*int(data[1]))
			continue
		case layers.IPProtocolIPv6Fragment:
			p.protocol = layers.IPProtocol(data[0])
			n.tunnel(func(rest []byte) {
				p.data = rest
				n.fragment(p, binary.BigEndian.Uint32(data[4:]), u16(data[2:])&^7, data[3]&1 != 0)
			}, data[8:])
		case layers.IPProtocolUDP:
			n.udp(p)
		case layers.IPProtocolTCP:
			n.tcp(p)
		case layers.IPProtocolIPv4, layers.IPProtocolIPv6:
			n.tunnel(n.ip, data)
		case layers.IPProtocolGRE:
			// A checksum, a key and a sequence number each add a word (RFC 2890, Section 2).
			words := 1 + int(data[0]>>7+data[0]>>5&1+data[0]>>4&1)
			n.tunnel(func(rest []byte) { n.typed(data[2:], rest) }, after(data, 4*words))
		}
		return
	}
}

// flow reads the ports that start a UDP or TCP header.
func (p payload) flow() flow {
	return flow{netip.AddrPortFrom(p.from, uint16(u16(p.data))), netip.AddrPortFrom(p.to, uint16(u16(p.data[2:])))}
}

func (f flow) placed(at Place) Place {
	at.Source, at.Destination = f.from.String(), f.to.String()
	return at
}
