package jwscard

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// A card varies only in its iat, so all links of one second share a signature. Each recent second
// has a slot to itself, and no flood can push it out. Older links, whose cards no verifier accepts
// by default, share a few slots and a ration of signatures.
const (
	recentBehind = 15 * 60 // seconds
	recentAhead  = 2 * 60  // for the clock of another node
	recentSlots  = 1024

	oldSlots     = 256
	oldPerSecond = 10
)

var (
	errRationSpent = errors.New("jwscard: too many old links are being fetched")
	errKeyPanicked = errors.New("jwscard: the key panicked while signing")
)

// signatures remembers signed cards by their iat.
type signatures struct {
	// table is made for the first card that is fetched, so that an idle blocker stays small.
	table atomic.Pointer[signatureTable]

	claiming sync.Mutex
	ration   *rate.Limiter
}

type signatureTable struct {
	recent [recentSlots]atomic.Pointer[signature]
	old    [oldSlots]atomic.Pointer[signature]
}

// A signature is a token that has been made, or is being made.
type signature struct {
	iat   int64
	token atomic.Pointer[[]byte] // set on success

	done  chan struct{}
	err   error // set before done is closed
	begun int64 // the second in which signing began
}

func newSignatures() *signatures {
	return &signatures{ration: rate.NewLimiter(oldPerSecond, oldPerSecond)}
}

// remembered returns the token for iat if it has been made. It takes no lock.
func (s *signatures) remembered(iat int64) []byte {
	table := s.table.Load()
	if table == nil {
		return nil
	}
	for _, slot := range table.slots(iat) {
		if sig := slot.Load(); sig != nil && sig.iat == iat {
			if token := sig.token.Load(); token != nil {
				return *token
			}
		}
	}
	return nil
}

func (t *signatureTable) slots(iat int64) [2]*atomic.Pointer[signature] {
	return [...]*atomic.Pointer[signature]{&t.recent[uint64(iat)%recentSlots], &t.old[uint64(iat)%oldSlots]}
}

// obtain returns the token for iat. Of the requests that want it at once, one signs and the
// others wait.
func (s *signatures) obtain(ctx context.Context, iat int64, now time.Time, sign func() ([]byte, error)) ([]byte, error) {
	sig, mine, err := s.claim(iat, now)
	if err != nil {
		return nil, err
	}
	if mine {
		sig.make(sign)
	} else {
		select {
		case <-sig.done:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	if sig.err != nil {
		return nil, sig.err
	}
	return *sig.token.Load(), nil
}

func (s *signatures) claim(iat int64, now time.Time) (sig *signature, mine bool, err error) {
	s.claiming.Lock()
	defer s.claiming.Unlock()
	if s.table.Load() == nil {
		s.table.Store(new(signatureTable))
	}
	slots := s.table.Load().slots(iat)
	for _, slot := range slots {
		// A failure stands for the rest of its second, which spares a KMS that is down.
		if sig := slot.Load(); sig != nil && sig.iat == iat && (!sig.failed() || sig.begun == now.Unix()) {
			return sig, false, nil
		}
	}
	slot := slots[0]
	if age := now.Unix() - iat; age > recentBehind || age < -recentAhead {
		if slot = slots[1]; !s.ration.AllowN(now, 1) {
			return nil, false, errRationSpent
		}
	}
	sig = &signature{iat: iat, done: make(chan struct{}), begun: now.Unix()}
	slot.Store(sig)
	return sig, true, nil
}

func (sig *signature) make(sign func() ([]byte, error)) {
	defer close(sig.done)
	sig.err = errKeyPanicked
	var token []byte
	if token, sig.err = sign(); sig.err == nil {
		sig.token.Store(&token)
	}
}

func (sig *signature) failed() bool {
	select {
	case <-sig.done:
		return sig.err != nil
	default:
		return false
	}
}
