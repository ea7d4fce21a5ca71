package trace

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
)

const (
	flagFIN = 0x01
	flagSYN = 0x02
	flagRST = 0x04
	flagACK = 0x10

	// maxEarly is how many segments may wait for one before them, before that is given up for lost.
	maxEarly = 128

	maxStartLine = 4 << 10
)

const (
	cutSegment = "a TCP segment is missing"
	cutEnd     = "the trace ends before the message does"
	cutLimit   = "it is longer than 1 MiB"
)

// A stream puts one direction of a TCP connection in order, and cuts it into messages.
type stream struct {
	out  *queue
	flow flow

	next  uint32    // the sequence number that is awaited
	early []segment // in order

	pending []byte // the message in hand, or else the line in hand
	slot    *slot  // of the message in hand
	scanned int    // bytes of it that are whole header lines
	length  int    // of its body; of all of it once inBody
	inBody  bool
}

type segment struct {
	seq     uint32
	data    []byte
	missing int
	at      Place
}

// ahead returns how far a sequence number lies past the awaited one. The numbers wrap round.
func (s *stream) ahead(seq uint32) int { return int(int32(seq - s.next)) }

func (n *network) tcp(p payload) {
	if len(p.data) < 20 {
		return
	}
	f, flags := p.flow(), p.data[13]
	seg := segment{binary.BigEndian.Uint32(p.data[4:]), after(p.data, int(p.data[12]>>4)*4), p.missing, n.at}
	// What the receiver has acknowledged will not be sent again, though the capture missed it.
	if back, ok := n.streams.get(flow{f.to, f.from}); ok && flags&flagACK != 0 {
		for len(back.early) > 0 && back.ahead(binary.BigEndian.Uint32(p.data[8:])) >= back.ahead(back.early[0].seq) {
			back.skipGap()
		}
	}
	s, known := n.streams.get(f)
	if flags&flagSYN != 0 {
		seg.seq++
	}
	// Ports that are used again, with no SYN in the capture, show by a jump past any window.
	const farthest = 1 << 24
	if !known {
		s = &stream{out: n.out, flow: f, next: seg.seq}
	} else if ahead := s.ahead(seg.seq); flags&flagSYN != 0 || len(seg.data) > 0 && (ahead > farthest || ahead < -farthest) {
		s.flush()
		s.next = seg.seq
	}
	if s.add(seg); flags&flagRST != 0 || flags&flagFIN != 0 && s.ahead(seg.seq) <= 0 {
		s.flush()
	}
	n.streams.put(f, s)
}

func (s *stream) add(seg segment) {
	switch ahead := s.ahead(seg.seq); {
	case len(seg.data)+seg.missing == 0:
	case ahead <= 0:
		s.take(seg)
		s.drain()
	default:
		i, _ := slices.BinarySearchFunc(s.early, ahead, func(e segment, ahead int) int { return s.ahead(e.seq) - ahead })
		seg.data = bytes.Clone(seg.data)
		if s.early = slices.Insert(s.early, i, seg); len(s.early) > maxEarly {
			s.skipGap()
		}
	}
}

func (s *stream) drain() {
	for len(s.early) > 0 && s.ahead(s.early[0].seq) <= 0 {
		s.take(s.early[0])
		s.early = slices.Delete(s.early, 0, 1)
	}
}

func (s *stream) skipGap() {
	s.interrupt(cutSegment)
	s.next = s.early[0].seq
	s.drain()
}

// take appends what is new in a segment.
func (s *stream) take(seg segment) {
	seen := -s.ahead(seg.seq)
	if seen >= len(seg.data)+seg.missing {
		return
	}
	s.next = seg.seq + uint32(len(seg.data)+seg.missing)
	s.pending = append(s.pending, after(seg.data, seen)...)
	for (s.slot != nil || s.begin(seg.at)) && s.whole() {
		s.out.finish(s.slot, string(s.pending[:s.length]), "")
		s.reset(s.pending[s.length:])
	}
	switch {
	case seg.missing > 0:
		s.interrupt(cutBySnapLength)
	case len(s.pending) > maxMessage:
		s.interrupt(cutLimit)
	case s.slot == nil:
		s.pending = append([]byte(nil), s.pending[max(len(s.pending)-maxStartLine, 0):]...)
	}
}

// begin drops all before a start line: keep-alives, another protocol, or the rest of a message
// that began before the capture did.
func (s *stream) begin(at Place) bool {
	for {
		line, rest, ok := bytes.Cut(s.pending, []byte("\n"))
		if !ok {
			return false
		}
		if bytes.Contains(line, []byte(version)) {
			if start := findStart(string(line)); start >= 0 {
				s.pending, s.slot = s.pending[start:], s.out.begin(s.flow.placed(at))
				return true
			}
		}
		s.pending = rest
	}
}

// whole reports whether the message in hand has all come (RFC 3261, Section 18.3).
func (s *stream) whole() bool {
	for !s.inBody {
		end := bytes.IndexByte(s.pending[s.scanned:], '\n')
		if end < 0 {
			return false
		}
		line := string(s.pending[s.scanned : s.scanned+end])
		s.scanned += end + 1
		if length, ok := contentLength(line); ok {
			s.length = length
		} else if strings.TrimSuffix(line, "\r") == "" {
			s.length, s.inBody = s.length+s.scanned, true
		}
	}
	return len(s.pending) >= s.length
}

func (s *stream) interrupt(why string) {
	if s.slot != nil {
		s.out.finish(s.slot, string(s.pending), why)
	}
	s.reset(nil)
}

func (s *stream) reset(pending []byte) {
	s.pending, s.slot, s.scanned, s.length, s.inBody = pending, nil, 0, 0, false
}

func (s *stream) size() int {
	size := cap(s.pending)
	for _, seg := range s.early {
		size += len(seg.data) + 128
	}
	return size
}

func (s *stream) flush() {
	for len(s.early) > 0 {
		s.skipGap()
	}
	s.interrupt(cutEnd)
}
