package seal

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
)

// A Ring holds numbered keys, of which one seals and all open. It is safe for
// concurrent use, also while its keys change. Printing or logging it shows the
// keys' numbers and never their bytes.
//
// The zero Ring draws a random key when it is first used.
type Ring struct {
	changing sync.Mutex
	// The sealing key comes first. A slice is never edited once it is stored.
	keys atomic.Pointer[[]*key]
}

// NewRing returns a ring with one random key, number 1.
func NewRing() *Ring { return new(Ring) }

func (r *Ring) current() []*key {
	if keys := r.keys.Load(); keys != nil {
		return *keys
	}
	r.keys.CompareAndSwap(nil, &[]*key{newKey(1)})
	return *r.keys.Load()
}

// Keys returns the numbers of the keys, that of the sealing key first.
func (r *Ring) Keys() []int {
	var numbers []int
	for _, k := range r.current() {
		numbers = append(numbers, k.number)
	}
	return numbers
}

// Rotate adds a random key, seals with it from now on, and returns its number.
// Earlier tokens still open.
func (r *Ring) Rotate() int {
	r.changing.Lock()
	defer r.changing.Unlock()
	fresh := r.nextKey()
	r.store([]*key{fresh}, r.current())
	return fresh.number
}

// Add adds a random key that opens but does not yet seal, and returns its
// number. Call [Ring.Use] once every node has it.
func (r *Ring) Add() int {
	r.changing.Lock()
	defer r.changing.Unlock()
	fresh := r.nextKey()
	r.store(r.current(), []*key{fresh})
	return fresh.number
}

// Use makes the key with that number the one that seals.
func (r *Ring) Use(number int) error {
	r.changing.Lock()
	defer r.changing.Unlock()
	keys := r.current()
	i := index(keys, number)
	if i < 0 {
		return fmt.Errorf("seal: the ring has no key %d", number)
	}
	r.store(keys[i:i+1], keys[:i], keys[i+1:])
	return nil
}

// Retire removes a key, after which its tokens no longer open. The sealing key
// cannot be retired.
func (r *Ring) Retire(number int) error {
	r.changing.Lock()
	defer r.changing.Unlock()
	keys := r.current()
	i := index(keys, number)
	if i < 0 {
		return fmt.Errorf("seal: the ring has no key %d", number)
	}
	if i == 0 {
		return fmt.Errorf("seal: key %d is the one that seals; use another first", number)
	}
	r.store(keys[:i], keys[i+1:])
	return nil
}

// Secrets derives from each key 32 bytes that serve one purpose only, such as
// keying a hash. The sealing key's secret comes first. Every node with the same
// ring gets the same secrets, and none of them reveals a key.
func (r *Ring) Secrets(purpose string) [][]byte {
	var secrets [][]byte
	for _, k := range r.current() {
		secrets = append(secrets, k.derive("sipguard seal secret "+purpose))
	}
	return secrets
}

// String names the keys by number.
func (r *Ring) String() string { return fmt.Sprint("seal.Ring", r.Keys()) }

func (r *Ring) nextKey() *key { return newKey(slices.Max(r.Keys()) + 1) }

func (r *Ring) store(parts ...[]*key) {
	keys := slices.Concat(parts...)
	r.keys.Store(&keys)
}

func index(keys []*key, number int) int {
	return slices.IndexFunc(keys, func(k *key) bool { return k.number == number })
}
