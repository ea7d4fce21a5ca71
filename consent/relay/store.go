package relay

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// ErrConflict means that a permission changed between reading and writing it.
var ErrConflict = errors.New("relay: permission changed meanwhile")

// A Store holds permissions and counters for any number of relays. Its methods are safe for
// concurrent use. A write is durable, and seen by every later read, when it returns. Times are
// kept to the millisecond.
//
// [NewMemoryStore] and package sqlstore implement it, and package storetest checks one of your own.
type Store interface {
	// Get returns those of the permissions that exist, in any order. No ID is given twice.
	Get(ctx context.Context, ids ...ID) ([]Permission, error)

	// List returns the permissions for a target, which is not zero, and those that the same
	// recipients hold for any target, in any order.
	List(ctx context.Context, target sipmsg.Identity) ([]Permission, error)

	// Due returns up to limit permissions whose [Permission.Due] is neither zero nor after now,
	// earliest first.
	Due(ctx context.Context, now time.Time, limit int) ([]Permission, error)

	// Unanswered counts an owner's permissions for which [Permission.Unanswered] is true.
	Unanswered(ctx context.Context, owner sipmsg.Identity) (int, error)

	// Put writes p if the stored permission has the version previous, or if there is none and
	// previous is 0. Otherwise it returns [ErrConflict].
	Put(ctx context.Context, p Permission, previous int64) error

	// Delete removes a permission if it has that version. Otherwise it returns [ErrConflict].
	Delete(ctx context.Context, id ID, version int64) error

	// Count adds one to a counter and returns the sum. A counter that does not exist, or whose
	// end is not after now, starts again from 0 and ends at now plus period.
	Count(ctx context.Context, name string, now time.Time, period time.Duration) (int, error)
}

// A write is what an edit wants done with a permission.
type write int

const (
	leave write = iota
	save
	erase
)

// update applies edit to a permission, and starts over if another writer came between. Edit gets
// the zero Permission if there is none. The result is the permission as edit left it.
func (r *Relay) update(ctx context.Context, id ID, edit func(*Permission) (write, error)) (Permission, write, error) {
	ctx, cancel := context.WithTimeout(ctx, r.config.Timeout)
	defer cancel()
	for {
		p, err := r.load(ctx, id)
		if err != nil {
			return Permission{}, leave, err
		}
		r.restore(&p)
		previous := p.Version
		w, err := edit(&p)
		if err != nil {
			return Permission{}, leave, err
		}
		switch w {
		case save:
			// Counting up would repeat versions after a deletion, and let a stale write in.
			p.Version = 1 + rand.Int64N(1<<62)
			err = r.store.Put(ctx, p, previous)
		case erase:
			err = r.store.Delete(ctx, id, previous)
		}
		if err == nil {
			return p, w, nil
		}
		if !errors.Is(err, ErrConflict) || ctx.Err() != nil {
			return Permission{}, leave, storeFailed(err)
		}
	}
}

// load returns the zero Permission if there is none.
func (r *Relay) load(ctx context.Context, id ID) (Permission, error) {
	found, err := r.store.Get(ctx, id)
	if err != nil || len(found) == 0 {
		return Permission{}, storeFailed(err)
	}
	return found[0], nil
}

// ErrUnavailable means that the store, or another source that the relay was given, has failed.
// Nothing may be relayed then.
var ErrUnavailable = errors.New("relay: unavailable")

func storeFailed(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}
