package captcha

import (
	"context"
	"errors"
	"time"
)

// ErrStoreFull means that a store has no room to record a used challenge. Anyone can fill a store
// with wrong answers, so the request gets a 503 whatever [Config.FailOpen] says.
var ErrStoreFull = errors.New("captcha: store full")

// A Store keeps what cannot be sealed into a token: which challenges were used, who has passed and
// who has failed. Every entry ends after its ttl, which is positive. The three kinds of entry are
// apart, so one key can name one of each.
//
// A store must be safe for concurrent use. Package storetest checks the rest.
type Store interface {
	// Lookup returns what is known of a pair of caller and callee, and of a suspect. It is called
	// for every stranger's request, and must store nothing.
	Lookup(ctx context.Context, pair, suspect Key) (Record, error)

	// Spend marks a challenge or a cookie as used. It reports true to exactly one of all who
	// try, and to nobody whose epoch is not the store's. It never makes room by forgetting a
	// token early, but fails with [ErrStoreFull].
	Spend(ctx context.Context, token Key, epoch uint64, ttl time.Duration) (first bool, err error)

	// Remember records that a pair has passed, for ttl from now.
	Remember(ctx context.Context, pair Key, ttl time.Duration) error

	// Fail adds one to a suspect's failures and returns their number. All of them then last for
	// ttl from now.
	Fail(ctx context.Context, suspect Key, ttl time.Duration) (failures int, err error)
}

// A Record is the result of [Store.Lookup].
type Record struct {
	// Remembered says whether the pair has passed.
	Remembered bool

	// Failures is the suspect's count, and FailuresTTL the time until it is forgotten.
	Failures    int
	FailuresTTL time.Duration

	// Epoch changes whenever the store may have lost entries, as by a restart or a failover.
	// Tokens are bound to it, so that a store that has forgotten an answer cannot accept it
	// again. A store that never loses an entry can leave it zero.
	Epoch uint64
}

// A Key names an entry of a [Store]. It is a hash, so it has one size whatever a stranger sent.
type Key [16]byte

// Shard is the same for all keys that concern one caller. A store of several servers can use it to
// keep them together, and then needs one epoch for each server.
func (k Key) Shard() uint16 {
	return uint16(k[0])<<8 | uint16(k[1])
}
