package captcha

import (
	"container/heap"
	"time"
)

// sweepSize is how many ended entries one write removes: more than it adds, so that a table
// shrinks, and few, so that no call pays for a whole flood that has passed.
const sweepSize = 8

// A table is a bounded set of counters that expire. A general cache will not do: it may drop or
// decline any entry, and a used challenge must stay until its end.
type table struct {
	limit   int
	entries map[Key]*entry
	queue   entryQueue
}

type entry struct {
	key   Key
	end   time.Time
	count int
	place int // in the queue
}

func newTable(limit int) table {
	return table{limit: limit, entries: map[Key]*entry{}}
}

// get returns the entry for key, or nil if there is none or it has ended.
func (t *table) get(key Key, now time.Time) *entry {
	if e := t.entries[key]; e != nil && now.Before(e.end) {
		return e
	}
	return nil
}

// isFull reports whether a new key would push out an entry that has not ended.
func (t *table) isFull(now time.Time) bool {
	return len(t.queue) >= t.limit && now.Before(t.queue[0].end)
}

// add counts one more for key, makes the count last for ttl, and returns it.
func (t *table) add(key Key, now time.Time, ttl time.Duration) int {
	for i := 0; i < sweepSize && len(t.queue) > 0 && !now.Before(t.queue[0].end); i++ {
		t.removeFirst()
	}
	e := t.entries[key]
	if e == nil {
		if len(t.queue) >= t.limit {
			t.removeFirst()
		}
		e = &entry{key: key}
		t.entries[key] = e
		heap.Push(&t.queue, e)
	}
	if !now.Before(e.end) {
		e.count = 0
	}
	e.count++
	e.end = now.Add(ttl)
	heap.Fix(&t.queue, e.place)
	return e.count
}

func (t *table) removeFirst() {
	delete(t.entries, t.queue[0].key)
	heap.Pop(&t.queue)
}

// An entryQueue is a heap with the entry that ends first on top.
type entryQueue []*entry

func (q entryQueue) Len() int           { return len(q) }
func (q entryQueue) Less(i, j int) bool { return q[i].end.Before(q[j].end) }

func (q entryQueue) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].place, q[j].place = i, j
}

func (q *entryQueue) Push(x any) {
	e := x.(*entry)
	e.place = len(*q)
	*q = append(*q, e)
}

func (q *entryQueue) Pop() any {
	last := len(*q) - 1
	e := (*q)[last]
	(*q)[last] = nil
	*q = (*q)[:last]
	return e
}
