package journal

import (
	"hash/maphash"
	"maps"

	"github.com/sipguard/sipguard/sipmsg"
)

const maxRegulars = 500_000

// regulars are the callees who get calls when there is no flood. A flood that keeps changing both
// parties mostly names callees who are not among them.
type regulars struct {
	seed maphash.Seed
	seen map[uint64]span
}

// A span is the first and the last minute in which a callee was called.
type span struct{ first, last int32 }

func newRegulars() regulars {
	return regulars{maphash.MakeSeed(), map[uint64]span{}}
}

// meet notes a call, and reports whether its callee had one over a minute before.
func (r *regulars) meet(callee sipmsg.Identity, minute int32, learn bool) bool {
	key := maphash.String(r.seed, callee.String())
	s, known := r.seen[key]
	switch {
	case known && minute > s.last:
		r.seen[key] = span{s.first, minute}
	case !known && learn && len(r.seen) < maxRegulars:
		r.seen[key] = span{minute, minute}
	}
	return known && minute > s.first+1
}

// forget removes whoever has had no call since oldest, and if there is no room, whoever was called
// in one minute only.
func (r *regulars) forget(oldest int32) {
	full := len(r.seen) >= maxRegulars
	maps.DeleteFunc(r.seen, func(_ uint64, s span) bool { return s.last < oldest || full && s.first == s.last })
}
