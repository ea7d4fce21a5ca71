// Package table is a map with a cap. It holds no pointers for the garbage collector to follow, and
// unlike Go's map it does not grow when keys come and go.
package table

import "math/rand/v2"

// MaxLimit is the most entries that a table can have.
const MaxLimit = 1<<placeBits - 1

// Variants are the bits of a key that do not decide where it lies, so that keys which differ only
// in them are found with one miss of the processor's cache.
const Variants = 0b11

const (
	placeBits = 24 // of a slot; the rest is a part of the hash, which saves a look at the entry
	chunkSize = 256
	sample    = 8 // the entries among which a full table looks for one to give up
)

// A Table maps keys to values. It is not safe for concurrent use. A pointer to a value is good
// until the next [Table.Add].
type Table[V any] struct {
	slots  []uint32 // open addressing, at most half full; 0 is empty
	chunks []*[chunkSize]entry[V]
	seed   uint64 // callers choose keys, and must not be able to aim them at one slot

	len, limit, hand int
}

type entry[V any] struct {
	key   uint64
	value V
}

// New returns an empty table for up to limit entries.
func New[V any](limit int) *Table[V] {
	return &Table[V]{slots: make([]uint32, 16), seed: rand.Uint64(), limit: min(max(limit, 1), MaxLimit)}
}

// Len returns the number of entries.
func (t *Table[V]) Len() int { return t.len }

// At returns the entry at a place from 0 to Len()-1.
func (t *Table[V]) At(place int) (uint64, *V) {
	e := &t.chunks[place/chunkSize][place%chunkSize]
	return e.key, &e.value
}

// Get returns the key's value, or nil.
func (t *Table[V]) Get(key uint64) *V {
	_, value := t.find(key)
	return value
}

// Add returns a zero value for a key that the table lacks. A full table gives up an entry that is
// worth no more than the newcomer. If a few tries find none, Add returns nil, or with force gives
// up the least worthy of them.
func (t *Table[V]) Add(key uint64, newcomer float32, force bool, worth func(*V) float32) *V {
	place := t.len
	if t.len < t.limit {
		t.grow()
	} else if place = t.victim(newcomer, force, worth); place >= 0 {
		t.unlink(place)
	} else {
		return nil
	}
	e := &t.chunks[place/chunkSize][place%chunkSize]
	*e = entry[V]{key: key}
	t.link(key, place)
	return &e.value
}

func (t *Table[V]) victim(newcomer float32, force bool, worth func(*V) float32) int {
	place, least := -1, float32(0)
	for range sample {
		_, value := t.At(t.hand)
		candidate, w := t.hand, worth(value)
		if t.hand = (t.hand + 1) % t.len; w <= newcomer {
			return candidate
		}
		if force && (place < 0 || w < least) {
			place, least = candidate, w
		}
	}
	return place
}

func (t *Table[V]) grow() {
	if t.len == len(t.chunks)*chunkSize {
		t.chunks = append(t.chunks, new([chunkSize]entry[V]))
	}
	if 2*t.len >= len(t.slots) {
		t.slots = make([]uint32, 2*len(t.slots))
		for place := range t.len {
			key, _ := t.At(place)
			t.link(key, place)
		}
	}
	t.len++
}

// hash returns the slot where the search for a key starts, and its tag.
func (t *Table[V]) hash(key uint64) (home int, tag uint32) {
	h := Mix(key&^Variants ^ t.seed)
	return int(h & uint64(len(t.slots)-1)), uint32(h>>32) &^ MaxLimit
}

func (t *Table[V]) next(slot int) int { return (slot + 1) & (len(t.slots) - 1) }

func (t *Table[V]) find(key uint64) (slot int, value *V) {
	slot, tag := t.hash(key)
	for ; t.slots[slot] != 0; slot = t.next(slot) {
		if t.slots[slot]&^MaxLimit == tag {
			if other, value := t.At(int(t.slots[slot]&MaxLimit) - 1); other == key {
				return slot, value
			}
		}
	}
	return slot, nil
}

func (t *Table[V]) link(key uint64, place int) {
	slot, tag := t.hash(key)
	for t.slots[slot] != 0 {
		slot = t.next(slot)
	}
	t.slots[slot] = tag | uint32(place+1)
}

// unlink frees an entry's slot, and moves up those behind it that a search would no longer reach.
func (t *Table[V]) unlink(place int) {
	key, _ := t.At(place)
	gap, _ := t.find(key)
	mask := len(t.slots) - 1
	for slot := t.next(gap); t.slots[slot] != 0; slot = t.next(slot) {
		other, _ := t.At(int(t.slots[slot]&MaxLimit) - 1)
		if home, _ := t.hash(other); (slot-home)&mask >= (slot-gap)&mask {
			t.slots[gap], gap = t.slots[slot], slot
		}
	}
	t.slots[gap] = 0
}

// Mix spreads each bit of x over all the result, as SplitMix64 does. Stored keys are made with it.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
