package dtmf

import (
	"encoding/binary"

	"github.com/pion/rtp"
)

// Events makes one key of the many packets that report it (RFC 4733, Section 2.5.2). They should
// share a timestamp that no other key has, but devices break both halves of that rule. The marker
// bit alone is no guide either: it may be lost, left out or repeated. The zero value is ready.
type Events struct {
	recent [32]event // a late packet may belong to any of these
	count  int
}

type event struct {
	ssrc, start, duration uint32
	sequence              uint16
	code                  byte
	ended, marked         bool
}

// Read presses the keys that begin in a telephone-event packet.
func (r *Events) Read(packet *rtp.Packet, keys *Keypad) {
	// A packet may hold several events, each starting where the one before it ends.
	start := packet.Timestamp
	for rest := packet.Payload; len(rest) >= 4; rest = rest[4:] {
		e := event{
			ssrc: packet.SSRC, start: start, duration: uint32(binary.BigEndian.Uint16(rest[2:])),
			sequence: packet.SequenceNumber, code: rest[0], ended: rest[1]&0x80 != 0, marked: packet.Marker,
		}
		if int(e.code) < len(names) && r.isNew(e) {
			keys.Press(rune(names[e.code]), ByEvent)
		}
		if start += e.duration; e.duration == 0 {
			return // padding
		}
	}
}

func (r *Events) isNew(e event) bool {
	fresh, superseded := true, false
	for age := range min(r.count, len(r.recent)) {
		old := &r.recent[(r.count-1-age)%len(r.recent)]
		switch {
		case old.ssrc != e.ssrc:
			continue
		case old.code != e.code:
			superseded = superseded || old.start == e.start && e.follows(old)
			continue
		case old.start != e.start:
			if fresh = fresh && !e.continues(old); fresh {
				continue
			}
		case !superseded && !e.restarts(old):
			if e.follows(old) {
				old.sequence, old.marked = e.sequence, e.marked
			}
			old.duration, old.ended = max(old.duration, e.duration), old.ended || e.ended
			return false
		}
		break
	}
	r.recent[r.count%len(r.recent)] = e
	r.count++
	return fresh
}

func (e event) follows(old *event) bool { return int16(e.sequence-old.sequence) > 0 }

// restarts reports whether e is a new press under the timestamp of an old one.
func (e event) restarts(old *event) bool {
	return e.follows(old) && (old.ended && !e.ended || e.marked && !old.marked && (old.ended || e.duration < old.duration))
}

// continues reports whether e is an old press under a new timestamp: a key that is held for long
// (Section 2.5.1.3), or one from a device that stamps each packet with the time of its sending.
func (e event) continues(old *event) bool {
	const tooSoon = 320 // 40 ms, in which no finger presses twice
	later := e.start - old.start
	if !old.ended {
		return later <= old.duration || !e.marked && later <= e.duration
	}
	return e.ended && !e.marked && (later < old.duration || e.follows(old) && later <= tooSoon)
}
