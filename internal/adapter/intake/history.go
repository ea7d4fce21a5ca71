package intake

import (
	"encoding/binary"
	"time"
)

const (
	historyBytes = 3 << 20
	historySets  = 1 << 12
	ways         = 4
)

// An outcome is what became of a request.
type outcome uint8

const (
	unknown  outcome = iota
	answered         // the bytes are the response
	passed           // the bytes are what the host wants to send again, if anything
	dropped
)

// history holds what became of the latest requests, for their retransmissions. Its size is fixed and
// it has no pointers, so a flood costs neither memory nor the collector's time: it only shortens how
// far back the history goes.
type history struct {
	sets    [historySets][ways]entry
	ring    []byte
	written uint64 // bytes ever put in the ring
}

type entry struct {
	id      ID
	size    uint32
	start   uint64
	expires uint32 // in seconds of the gate's clock
	outcome outcome
}

func (h *history) set(id ID) *[ways]entry {
	return &h.sets[binary.LittleEndian.Uint32(id[:])%historySets]
}

func (h *history) put(id ID, o outcome, data []byte, now time.Duration) {
	if h.ring == nil && len(data) > 0 {
		h.ring = make([]byte, historyBytes)
	}
	if at := h.written % historyBytes; at+uint64(len(data)) > historyBytes {
		h.written += historyBytes - at
	}
	set, oldest := h.set(id), 0
	for i := range set {
		if set[i].id == id {
			oldest = i
			break
		}
		if set[i].start < set[oldest].start {
			oldest = i
		}
	}
	set[oldest] = entry{id: id, size: uint32(len(data)), start: h.written, expires: uint32((now+Lifetime)/time.Second) + 1, outcome: o}
	// An empty entry takes a byte too, so that start says which is the oldest.
	if len(data) > 0 {
		copy(h.ring[h.written%historyBytes:], data)
	}
	h.written += uint64(max(len(data), 1))
}

// get returns bytes that last until the next put.
func (h *history) get(id ID, now time.Duration) (outcome, []byte) {
	set := h.set(id)
	for i := range set {
		switch e := &set[i]; {
		case e.id != id || uint32(now/time.Second) >= e.expires:
		case e.size == 0:
			return e.outcome, nil
		case h.written-e.start <= historyBytes:
			return e.outcome, h.ring[e.start%historyBytes:][:e.size]
		}
	}
	return unknown, nil
}
