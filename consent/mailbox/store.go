package mailbox

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// ErrFull means that a [Store] has no room for another item.
var ErrFull = errors.New("mailbox: full")

// An Item is one waiting message.
type Item struct {
	User    sipmsg.Identity
	ID      string // unique among the user's items
	Expires time.Time
	Sealed  string // the message, as printable ASCII
}

// LogValue leaves the message out.
func (i Item) LogValue() slog.Value {
	return slog.GroupValue(slog.String("user", i.User.String()), slog.String("id", i.ID), slog.Time("expires", i.Expires))
}

// A Store is a queue of items for each user. It is safe for concurrent use, by several nodes if they
// share it, and a change is durable when its method returns. Package storetest checks one.
type Store interface {
	// Put appends an item to its user's queue. If the user has one with that ID, it does nothing.
	// Otherwise, if the user already has maxPerUser items or the store maxTotal, it returns [ErrFull].
	Put(ctx context.Context, item Item, maxPerUser, maxTotal int) error

	// List returns a user's items in the order in which they were put.
	List(ctx context.Context, user sipmsg.Identity) ([]Item, error)

	// Claim reserves an item until a time, so that one node delivers it. It reports false if the
	// item is gone, or is reserved beyond now.
	Claim(ctx context.Context, user sipmsg.Identity, id string, now, until time.Time) (bool, error)

	// Release ends an item's reservation. It is no error if the item is gone.
	Release(ctx context.Context, user sipmsg.Identity, id string) error

	// Delete removes an item. It is no error if the item is gone.
	Delete(ctx context.Context, user sipmsg.Identity, id string) error

	// Sweep removes the items that expire at or before now, and returns the users who still have any.
	Sweep(ctx context.Context, now time.Time) ([]sipmsg.Identity, error)
}
