package trace

import (
	"bytes"
	"encoding/binary"
	"net/netip"
)

const (
	udpHeader = 8
	vxlanPort = 4789
)

// Why a capture lacks a part of a message.
const (
	cutBySnapLength = "the capture kept only the start of the packet: capture with -s 0"
	cutFragment     = "a fragment of the packet is missing: a filter on the port drops all but the first"
)

func (n *network) udp(p payload) {
	data, f := p.data[udpHeader:], p.flow()
	if f.to.Port() == vxlanPort {
		n.tunnel(n.ethernet, after(data, 8))
	}
	if bytes.HasPrefix(data, []byte("HEP3")) {
		data, f = unwrapHEP(data, f)
	}
	if text := messageIn(data); text != nil {
		cut := ""
		if p.missing > 0 {
			cut = cutBySnapLength
		}
		n.out.finish(n.out.begin(f.placed(n.at)), string(text), cut)
	}
}

// messageIn returns a datagram's message, on whatever port, or nil if it holds none.
func messageIn(data []byte) []byte {
	data = bytes.TrimLeft(data, "\r\n")
	if len(data) == 0 || !isAlphanumeric(data[0]) {
		return nil
	}
	if line, _, _ := bytes.Cut(data, []byte("\n")); !bytes.Contains(line, []byte(version)) || findStart(string(line)) != 0 {
		return nil
	}
	return data
}

// unwrapHEP reads the copy of a message that a server such as Kamailio sends to its trace collector.
func unwrapHEP(data []byte, f flow) (message []byte, _ flow) {
	const header = 6 // of the packet, and of each chunk: its vendor, its kind and its length
	for data = after(data, header); len(data) >= header && u16(data[4:]) >= header; data = after(data, u16(data[4:])) {
		value := data[header:min(u16(data[4:]), len(data))]
		address, _ := netip.AddrFromSlice(value)
		switch kind := binary.BigEndian.Uint32(data); {
		case kind == 3, kind == 5:
			f.from = netip.AddrPortFrom(address, f.from.Port())
		case kind == 4, kind == 6:
			f.to = netip.AddrPortFrom(address, f.to.Port())
		case kind == 7 && len(value) == 2:
			f.from = netip.AddrPortFrom(f.from.Addr(), uint16(u16(value)))
		case kind == 8 && len(value) == 2:
			f.to = netip.AddrPortFrom(f.to.Addr(), uint16(u16(value)))
		case kind == 15:
			message = value
		}
	}
	return message, f
}
