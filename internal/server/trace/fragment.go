package trace

import (
	"bytes"
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/gopacket/gopacket/layers"
)

const (
	// fragmentLife is short because fragments are sent back to back, and a busy host soon uses an id again.
	fragmentLife = 2 * time.Second
	maxFragments = 256
)

type datagramKey struct {
	from, to netip.Addr
	id       uint32
	protocol layers.IPProtocol
}

// A datagram collects the fragments of an IP packet, which may come in any order and twice.
type datagram struct {
	out    *queue
	since  time.Time
	pieces []piece // by offset
	length int     // once the last fragment has come
	bytes  int
	slot   *slot // if the first fragment starts a message
}

type piece struct {
	offset int
	data   []byte
}

func (n *network) fragment(p payload, id uint32, offset int, more bool) {
	if offset == 0 && (!more || p.missing > 0) {
		n.transport(p)
		return
	}
	key := datagramKey{p.from, p.to, id, p.protocol}
	d, ok := n.datagrams.get(key)
	if !ok {
		d = &datagram{out: n.out, since: n.at.Time}
	}
	if i, known := slices.BinarySearchFunc(d.pieces, offset, func(p piece, offset int) int { return cmp.Compare(p.offset, offset) }); !known && len(d.pieces) < maxFragments {
		d.pieces, d.bytes = slices.Insert(d.pieces, i, piece{offset, bytes.Clone(p.data)}), d.bytes+len(p.data)
	}
	if !more {
		d.length = offset + len(p.data) + p.missing
	}
	if offset == 0 && d.slot == nil && p.protocol == layers.IPProtocolUDP && messageIn(after(p.data, udpHeader)) != nil {
		d.slot = n.out.begin(p.flow().placed(n.at))
	}
	if p.data, p.missing = d.joined(), 0; d.length == 0 || len(p.data) < d.length {
		n.datagrams.put(key, d)
		return
	}
	if n.datagrams.remove(key); d.slot != nil {
		n.out.finish(d.slot, string(messageIn(after(p.data, udpHeader))), "")
	} else {
		n.transport(p)
	}
}

// joined returns the packet up to its first gap.
func (d *datagram) joined() (data []byte) {
	for _, p := range d.pieces {
		if p.offset > len(data) {
			break
		}
		data = append(data, after(p.data, len(data)-p.offset)...)
	}
	return data
}

func (d *datagram) size() int { return d.bytes + 64*len(d.pieces) }

func (d *datagram) flush() {
	if d.slot != nil {
		d.out.finish(d.slot, string(messageIn(after(d.joined(), udpHeader))), cutFragment)
	}
}
