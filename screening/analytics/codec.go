package analytics

import (
	"encoding/binary"
	"errors"
	"math"
)

var errDamaged = errors.New("damaged")

// A codec writes values or reads them, so that one function gives each stored layout. All are
// little-endian.
type codec struct {
	data         []byte
	reading      bool
	lacksVolumes bool // it reads a checkpoint of the first version
	err          error
}

func code[T ~uint8 | ~uint16 | ~uint32 | ~uint64](c *codec, v *T, size int) {
	var room [8]byte
	switch {
	case !c.reading:
		binary.LittleEndian.PutUint64(room[:], uint64(*v))
		c.data = append(c.data, room[:size]...)
	case len(c.data) < size:
		c.data, c.err = nil, errDamaged
	default:
		c.data = c.data[copy(room[:size], c.data):]
		*v = T(binary.LittleEndian.Uint64(room[:]))
	}
}

// count codes a figure that is finite and not negative. One NaN would spread to every score.
func (c *codec) count(v *float32) {
	bits := math.Float32bits(*v)
	code(c, &bits, 4)
	if *v = math.Float32frombits(bits); c.reading && !(*v >= 0 && *v < 1e12) {
		c.data, c.err = nil, errDamaged
	}
}

// volume codes a count that the first version lacks. Only their ratios matter, so all may start from 0.
func (c *codec) volume(v *float32) {
	if !c.lacksVolumes {
		c.count(v)
	}
}

func (c *codec) more() bool { return len(c.data) > 0 }

func (call *event) code(c *codec) {
	code(c, &call.kind, 1)
	code(c, &call.at, 4)
	code(c, &call.caller, 8)
	code(c, &call.callee, 8)
	code(c, &call.route, 4)
	code(c, &call.traits, 2)
	code(c, &call.outcome, 1)
	code(c, &call.marks, 1)
	c.count(&call.seconds)
}

func (m *moment) code(c *codec) { code(c, m, 4) }

func (t *tally) code(c *codec) {
	code(c, &t.at, 4)
	for _, count := range t.counts() {
		c.count(count)
	}
}

func (s *site) code(c *codec) {
	s.all.code(c)
	c.count(&s.seconds)
	c.count(&s.squares)
	s.newcomers.code(c)
	code(c, &s.callees, 8)
	c.volume(&s.volume)
}

func (n *number) code(c *codec) {
	n.tally.code(c)
	c.count(&n.callees)
	code(c, &n.first, 4)
	code(c, &n.since, 4)
	code(c, &n.cohort, 4)
	c.count(&n.open)
	code(c, &n.openAt, 4)
}

func (h *cohort) code(c *codec) {
	h.tally.code(c)
	code(c, &h.callers, 8)
	code(c, &h.callees, 8)
	code(c, &h.reporters, 8)
	c.volume(&h.volume)
}

func (b *bond) code(c *codec) {
	code(c, &b.at, 4)
	code(c, &b.tier, 1)
	code(c, &b.dialled, 1)
}

func (r *report) code(c *codec) {
	code(c, &r.at, 4)
	c.count(&r.weight)
	code(c, &r.tier, 1)
}

func (s *subscriber) code(c *codec) {
	s.last.code(c)
	c.count(&s.reports)
	code(c, &s.reportedAt, 4)
}
