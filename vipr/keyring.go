package vipr

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

var errNoKeys = errors.New("vipr: keyring has no keys")

// KeyringConfig holds the options of a [Keyring]. Its zero value is safe.
type KeyringConfig struct {
	// Now is the clock. The default is [time.Now].
	Now func() time.Time
	// Parser limits the tickets that are verified.
	Parser Parser
}

// Keyring holds a domain's 128-bit keys by epoch, and what it has revoked. It
// issues with the highest epoch and accepts all that it holds.
//
// It is safe for concurrent use, and no change makes [Keyring.Verify] wait.
// Printing, logging or marshalling it shows no key.
type Keyring struct {
	config KeyringConfig

	changing sync.Mutex // held by whoever replaces state
	state    atomic.Pointer[keyState]
}

// keyState is the content of a keyring at one moment. Once published, neither
// it nor what it points to changes.
type keyState struct {
	keys    []*key // by rising epoch
	tickets revoked[ID]
	domains revoked[string] // in lower case
}

// NewKeyring returns a keyring with one new random key, of epoch 1. Keep it with
// [Keyring.Save], or its tickets end with the process.
//
// Like [LoadKeyring] and [ParseKeyring], it fails under GODEBUG=fips140=only,
// which forbids SHA-1.
func NewKeyring(config KeyringConfig) (*Keyring, error) {
	k, err := emptyKeyring(config)
	if err != nil {
		return nil, err
	}
	if _, err := k.Rotate(); err != nil {
		return nil, err
	}
	return k, nil
}

func emptyKeyring(config KeyringConfig) (*Keyring, error) {
	if config.Parser.MaxBytes < 0 {
		return nil, errors.New("vipr: KeyringConfig.Parser.MaxBytes is negative")
	}
	return &Keyring{config: config}, nil
}

// Rotate adds a random key with the next epoch, which it returns. New tickets use
// that key, and older ones stay good until their epoch is retired.
func (k *Keyring) Rotate() (epoch uint32, err error) {
	var secret [keySize]byte
	_, _ = rand.Read(secret[:]) // never fails

	k.changing.Lock()
	defer k.changing.Unlock()
	state := *k.snapshot()
	if current := state.current(); current != nil {
		epoch = current.epoch
	}
	if epoch == math.MaxUint32 {
		return 0, fmt.Errorf("vipr: no epoch follows %d", epoch)
	}
	next, err := newKey(epoch+1, secret)
	if err != nil {
		return 0, err
	}
	state.keys = append(slices.Clone(state.keys), next)
	k.state.Store(&state)
	return next.epoch, nil
}

// Retire forgets a key, which ends every ticket that was issued with it. The
// current key cannot be retired: rotate first.
func (k *Keyring) Retire(epoch uint32) error {
	k.changing.Lock()
	defer k.changing.Unlock()
	state := *k.snapshot()
	old := state.key(epoch)
	if old == nil {
		return fmt.Errorf("vipr: cannot retire epoch %d: the keyring has no such key", epoch)
	}
	if old == state.current() {
		return fmt.Errorf("vipr: cannot retire epoch %d: it is the current one", epoch)
	}
	state.keys = slices.DeleteFunc(slices.Clone(state.keys), func(k *key) bool { return k == old })
	k.state.Store(&state)
	return nil
}

// Epochs returns the epochs that are accepted, in rising order. The last is the current one.
func (k *Keyring) Epochs() []uint32 {
	var epochs []uint32
	for _, key := range k.snapshot().keys {
		epochs = append(epochs, key.epoch)
	}
	return epochs
}

// String names the epochs, and no key.
func (k *Keyring) String() string { return fmt.Sprintf("keyring with epochs %v", k.Epochs()) }

// LogValue gives [slog] the same as [Keyring.String].
func (k *Keyring) LogValue() slog.Value { return slog.StringValue(k.String()) }

func (k *Keyring) now() time.Time { return readClock(k.config.Now) }

func readClock(now func() time.Time) time.Time {
	if now == nil {
		return time.Now()
	}
	return now()
}

func (k *Keyring) snapshot() *keyState {
	if state := k.state.Load(); state != nil {
		return state
	}
	return &keyState{}
}

func (s *keyState) key(epoch uint32) *key {
	for _, key := range slices.Backward(s.keys) { // most tickets are recent
		if key.epoch == epoch {
			return key
		}
	}
	return nil
}

func (s *keyState) current() *key {
	if len(s.keys) == 0 {
		return nil
	}
	return s.keys[len(s.keys)-1]
}
