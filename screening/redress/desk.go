package redress

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/internal/storage/expiring"
	"github.com/sipguard/sipguard/internal/storage/upkeep"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Desk takes and answers one tenant's appeals. It is a [jwscard.Appeals] and a [sipguard.Step],
// and is safe for concurrent use.
type Desk struct {
	config Config
	store  Store

	mu      sync.RWMutex
	pending map[string]time.Time // when each was filed, by its id
	grants  grants

	postsMu sync.Mutex
	posts   expiring.Table[string] // by source
	guesses expiring.Table[string] // by id

	turn     upkeep.Turn
	revision int64 // the last that was read from the store; guarded by turn
	started  time.Time
	syncing  upkeep.Job
	lost     atomic.Int64
}

// New returns a desk that knows no grants yet. Call [Desk.Sync] before the first call, to read them.
func New(store Store, config Config) (*Desk, error) {
	if setting.IsNil(store) {
		return nil, errors.New("redress: the store is nil")
	}
	if err := config.complete(); err != nil {
		return nil, err
	}
	d := &Desk{config: config, store: store, pending: map[string]time.Time{}, grants: newGrants(), turn: upkeep.NewTurn()}
	d.started, d.posts.Limit, d.guesses.Limit = d.now(), maxSources, maxGuesses
	return d, nil
}

// now is as precise as a store is.
func (d *Desk) now() time.Time {
	return d.config.Now().Truncate(time.Millisecond).UTC()
}

// File stores an appeal against the call that [jwscard.Blocker.Open] found, as for a caller who
// wrote or phoned. If the reference has an appeal already, it returns that and changes nothing.
func (d *Desk) File(ctx context.Context, record jwscard.Record, email, message string) (Appeal, error) {
	email, message, err := readPlea(email, message)
	if err != nil {
		return Appeal{}, fmt.Errorf("%w appeal: %w", ErrInvalid, err)
	}
	if record.Reference == "" {
		return Appeal{}, fmt.Errorf("%w appeal: it has no reference", ErrInvalid)
	}
	if known, err := d.Get(ctx, idOf(record.Reference)); !errors.Is(err, ErrNotFound) {
		return known, err
	}
	if d.isFull() {
		return Appeal{}, ErrFull
	}
	if d.config.Complete != nil {
		record = d.config.Complete(ctx, record)
	}
	appeal := Appeal{
		ID: idOf(record.Reference), Reference: record.Reference, Called: record.Time,
		Caller: storable(record.Caller), Callee: storable(record.Callee), Proof: record.Proof,
		Email: email, Message: message, Filed: d.now(), State: Pending,
	}
	var added bool
	// If the caller leaves in mid-commit, the operator must still be told.
	ctx = context.WithoutCancel(ctx)
	err = d.turn.Take(ctx, func(ctx context.Context) (err error) {
		if added, err = d.store.Add(ctx, appeal); added {
			d.apply(appeal)
		}
		return err
	})
	if err != nil {
		return Appeal{}, fmt.Errorf("redress: %w", err)
	}
	if !added {
		return d.Get(ctx, appeal.ID)
	}
	d.config.Logger.WarnContext(ctx, "new appeal", "appeal", appeal)
	if d.config.OnAppeal != nil {
		d.config.OnAppeal(ctx, appeal)
	}
	return appeal, nil
}

// storable returns the alias of an identity that is not text, which a database might refuse.
func storable(id sipmsg.Identity) sipmsg.Identity {
	if id.String() != plainText(id.String()) {
		return jwscard.Alias(id)
	}
	return id
}

func (d *Desk) isFull() bool {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return len(d.pending) >= d.config.MaxPending
}

// Get returns one appeal, or [ErrNotFound].
func (d *Desk) Get(ctx context.Context, id string) (Appeal, error) {
	if !isID(id) {
		return Appeal{}, ErrNotFound
	}
	ctx, cancel := context.WithTimeout(ctx, upkeep.Patience)
	defer cancel()
	appeal, err := d.store.Get(ctx, id)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return Appeal{}, fmt.Errorf("redress: %w", err)
	}
	return appeal, err
}

func isID(id string) bool {
	return len(id) == 2*idBytes && strings.Trim(id, "0123456789abcdef") == ""
}

// A Query picks appeals. The queue, which is the state Pending, comes oldest first, and any other
// choice newest first.
type Query struct {
	_ [0]func() // not comparable, so that it can grow

	State State  // "" picks all
	After string // the ID of the last appeal of the previous page
	Limit int    // the default is 100
}

// List returns a page of appeals.
func (d *Desk) List(ctx context.Context, q Query) ([]Appeal, error) {
	switch {
	case q.State != "" && q.State != Pending && q.State != Granted && q.State != Refused:
		return nil, fmt.Errorf("%w state %.64q: it is not pending, granted or refused", ErrInvalid, q.State)
	case q.After != "" && !isID(q.After):
		return nil, fmt.Errorf("%w page: %.64q is not an appeal's id", ErrInvalid, q.After)
	case q.Limit <= 0:
		q.Limit = 100
	}
	appeals, err := d.store.List(ctx, q)
	if err != nil {
		return nil, fmt.Errorf("redress: %w", err)
	}
	return appeals, nil
}
