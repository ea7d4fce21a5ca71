package seal

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
)

// A Keyring holds numbered keys, of which one seals and all open. It is safe for
// concurrent use, also while its keys change. Printing or logging it shows the
// keys' numbers and never their bytes.
//
// The zero Keyring draws a random key when it is first used.
type Keyring struct {
	changing sync.Mutex
	// The sealing key comes first. A slice is never edited once it is stored.
	keys atomic.Pointer[[]*key]
}

// NewKeyring returns a keyring with one random key, number 1.
func NewKeyring() *Keyring { return new(Keyring) }

func (r *Keyring) current() []*key {
	if keys := r.keys.Load(); keys != nil {
		return *keys
	}
	r.keys.CompareAndSwap(nil, &[]*key{newKey(1)})
	return *r.keys.Load()
}

// Numbers returns the numbers of the keys, that of the sealing key first.
func (r *Keyring) Numbers() []int {
	var numbers []int
	for _, k := range r.current() {
		numbers = append(numbers, k.number)
	}
	return numbers
}

// Rotate adds a random key, seals with it from now on, and returns its number.
// Earlier tokens still open.
func (r *Keyring) Rotate() int {
	r.changing.Lock()
	defer r.changing.Unlock()
	fresh := r.nextKey()
	r.store([]*key{fresh}, r.current())
	return fresh.number
}

// Add adds a random key that opens but does not yet seal, and returns its
// number. Call [Keyring.Use] once every node has it.
func (r *Keyring) Add() int {
	r.changing.Lock()
	defer r.changing.Unlock()
	fresh := r.nextKey()
	r.store(r.current(), []*key{fresh})
	return fresh.number
}

// Use makes the key with that number the one that seals.
func (r *Keyring) Use(number int) error {
	r.changing.Lock()
	defer r.changing.Unlock()
	keys := r.current()
	i := index(keys, number)
	if i < 0 {
		return fmt.Errorf("seal: the keyring has no key %d", number)
	}
	r.store(keys[i:i+1], keys[:i], keys[i+1:])
	return nil
}

// Retire removes a key, after which its tokens no longer open. The sealing key
// cannot be retired.
func (r *Keyring) Retire(number int) error {
	r.changing.Lock()
	defer r.changing.Unlock()
	keys := r.current()
	i := index(keys, number)
	if i < 0 {
		return fmt.Errorf("seal: the keyring has no key %d", number)
	}
	if i == 0 {
		return fmt.Errorf("seal: key %d is the one that seals; use another first", number)
	}
	r.store(keys[:i], keys[i+1:])
	return nil
}

// Secrets derives from each key 32 bytes that serve one purpose only, such as
// keying a hash. The sealing key's secret comes first. Every node with the same
// keyring gets the same secrets, and none of them reveals a key.
func (r *Keyring) Secrets(purpose string) [][]byte {
	var secrets [][]byte
	for _, k := range r.current() {
		secrets = append(secrets, k.derive("sipguard seal secret "+purpose))
	}
	return secrets
}

// String names the keys by number.
func (r *Keyring) String() string { return fmt.Sprint("seal.Keyring", r.Numbers()) }

func (r *Keyring) nextKey() *key { return newKey(slices.Max(r.Numbers()) + 1) }

func (r *Keyring) store(parts ...[]*key) {
	keys := slices.Concat(parts...)
	r.keys.Store(&keys)
}

func index(keys []*key, number int) int {
	return slices.IndexFunc(keys, func(k *key) bool { return k.number == number })
}
