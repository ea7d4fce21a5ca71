package xcap

import (
	"context"
	"errors"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

var (
	// ErrConflict means that a [Record] is no longer at the version that was read.
	ErrConflict = errors.New("xcap: document changed meanwhile")

	// ErrTaken means that a list's address belongs to another document.
	ErrTaken = errors.New("xcap: list address taken")
)

// A Record is what a [Store] keeps for one document.
type Record struct {
	Owner sipmsg.Identity
	Name  string

	// Version is different after each save. It is empty for a record that is not stored.
	Version string

	// Body is the document. It is empty while the document is being created or deleted.
	Body string

	// Due is zero unless a change is under way. A change that has not ended by then was
	// interrupted, and Journal, which is text, says how to clean up after it.
	Due     time.Time
	Journal string
}

// A Store keeps records, and which of them each list's address belongs to. It is safe for
// concurrent use, by several nodes if they share it. Each change is atomic, and is durable when its
// method returns. Package storetest checks one.
type Store interface {
	// Get returns a record. If there is none, it returns one with only Owner and Name.
	Get(ctx context.Context, owner sipmsg.Identity, name string) (Record, error)

	// Put replaces the record whose version is previous, or adds one if previous is empty, and
	// makes targets its only addresses. It returns [ErrConflict] if the stored version is not
	// previous, and [ErrTaken] if another record has one of the targets.
	Put(ctx context.Context, r Record, previous string, targets []sipmsg.Identity) error

	// Delete removes a record and frees its addresses. It returns [ErrConflict] if the stored
	// version is not r's.
	Delete(ctx context.Context, r Record) error

	// Count returns how many records an owner has.
	Count(ctx context.Context, owner sipmsg.Identity) (int, error)

	// Owner returns the owner of the record that has an address, or the zero value.
	Owner(ctx context.Context, target sipmsg.Identity) (sipmsg.Identity, error)

	// Due returns at most limit of the records whose Due is neither zero nor after now.
	Due(ctx context.Context, now time.Time, limit int) ([]Record, error)
}
