// Package expiring holds counters that end, for the stores in memory.
package expiring

import (
	"container/heap"
	"time"
)

// sweepSize is how many ended entries one write removes: more than it adds, so that a table
// shrinks, and few, so that no call pays for a whole flood that has passed.
const sweepSize = 8

// A Table is a set of counters that expire. A general cache will not do: it may drop or decline
// any entry, and a used challenge or nonce must stay until its end.
//
// The zero value is empty and has no limit. Get may be called concurrently with itself only.
type Table[K comparable] struct {
	// Limit, if positive, is the most entries. Beyond it the one nearest its end goes.
	Limit int

	entries map[K]*entry[K]
	queue   queue[K]
}

type entry[K comparable] struct {
	key   K
	end   time.Time
	count int
	place int // in the queue
}

// Get returns a count and its end. The count is 0 if there is none or it has ended.
func (t *Table[K]) Get(key K, now time.Time) (count int, end time.Time) {
	if e := t.entries[key]; e != nil && now.Before(e.end) {
		return e.count, e.end
	}
	return 0, time.Time{}
}

// IsFull reports whether a new key would push out an entry that has not ended.
func (t *Table[K]) IsFull(now time.Time) bool {
	return t.atLimit() && now.Before(t.queue[0].end)
}

// Extend counts one more for key, makes the whole count last for ttl from now, and returns it.
func (t *Table[K]) Extend(key K, now time.Time, ttl time.Duration) int {
	return t.add(key, now, now.Add(ttl))
}

// Count counts one more for key, and returns the count. It ends a period after it began.
func (t *Table[K]) Count(key K, now time.Time, period time.Duration) int {
	count, end := t.Get(key, now)
	if count == 0 {
		end = now.Add(period)
	}
	return t.add(key, now, end)
}

func (t *Table[K]) add(key K, now, end time.Time) int {
	for i := 0; i < sweepSize && len(t.queue) > 0 && !now.Before(t.queue[0].end); i++ {
		t.removeFirst()
	}
	e := t.entries[key]
	if e == nil {
		if t.atLimit() {
			t.removeFirst()
		}
		if t.entries == nil {
			t.entries = map[K]*entry[K]{}
		}
		e = &entry[K]{key: key}
		t.entries[key] = e
		heap.Push(&t.queue, e)
	}
	if !now.Before(e.end) {
		e.count = 0
	}
	e.count++
	e.end = end
	heap.Fix(&t.queue, e.place)
	return e.count
}

func (t *Table[K]) atLimit() bool {
	return t.Limit > 0 && len(t.queue) >= t.Limit
}

func (t *Table[K]) removeFirst() {
	delete(t.entries, t.queue[0].key)
	heap.Pop(&t.queue)
}

// A queue is a heap with the entry that ends first on top.
type queue[K comparable] []*entry[K]

func (q queue[K]) Len() int           { return len(q) }
func (q queue[K]) Less(i, j int) bool { return q[i].end.Before(q[j].end) }

func (q queue[K]) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].place, q[j].place = i, j
}

func (q *queue[K]) Push(x any) {
	e := x.(*entry[K])
	e.place = len(*q)
	*q = append(*q, e)
}

func (q *queue[K]) Pop() any {
	last := len(*q) - 1
	e := (*q)[last]
	(*q)[last] = nil
	*q = (*q)[:last]
	return e
}
