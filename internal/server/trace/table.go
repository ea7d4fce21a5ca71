package trace

import "container/list"

// What one table of unfinished things may hold.
const (
	maxTableEntries = 32 << 10
	maxTableBytes   = 32 << 20
)

// Unfinished is a datagram or a stream that waits for more.
type unfinished interface {
	size() int

	// flush gives out what it holds, since no more will come.
	flush()
}

// A table holds the unfinished things of many flows. When it is full, the one that has waited
// longest is flushed.
type table[K comparable, V unfinished] struct {
	byKey map[K]*list.Element
	order list.List // of *entry, the longest idle first
	bytes int
}

type entry[K comparable, V unfinished] struct {
	key   K
	value V
	size  int
}

func (t *table[K, V]) get(key K) (value V, ok bool) {
	if e, ok := t.byKey[key]; ok {
		return e.Value.(*entry[K, V]).value, true
	}
	return value, false
}

// put is called after each change to a value.
func (t *table[K, V]) put(key K, value V) {
	element, ok := t.byKey[key]
	if !ok {
		if t.byKey == nil {
			t.byKey = map[K]*list.Element{}
		}
		element = t.order.PushBack(&entry[K, V]{key: key, value: value})
		t.byKey[key] = element
	}
	t.order.MoveToBack(element)
	e, size := element.Value.(*entry[K, V]), value.size()
	t.bytes, e.size = t.bytes+size-e.size, size
	t.flushWhile(func(V) bool { return len(t.byKey) > maxTableEntries || t.bytes > maxTableBytes })
}

func (t *table[K, V]) remove(key K) {
	if element, ok := t.byKey[key]; ok {
		t.bytes -= t.order.Remove(element).(*entry[K, V]).size
		delete(t.byKey, key)
	}
}

func (t *table[K, V]) flushWhile(due func(V) bool) {
	for t.order.Len() > 0 {
		e := t.order.Front().Value.(*entry[K, V])
		if !due(e.value) {
			return
		}
		t.remove(e.key)
		e.value.flush()
	}
}

func (t *table[K, V]) flush() {
	t.flushWhile(func(V) bool { return true })
}
