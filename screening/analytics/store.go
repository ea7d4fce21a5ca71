package analytics

import "context"

// A Store keeps what an [Engine] or an [EmergencyLog] learns, and carries it between the nodes that
// share it. It is a log of records, which are numbered from 1, and a checkpoint that stands for the
// older ones. It need not understand either. Each user needs a log of its own.
//
// [NewFileStore] gives one, and package redisstore has another. storetest.Analytics checks yours.
// It must be safe for concurrent use. It is never asked in the call path.
type Store interface {
	// Append adds a record at the end. No two are alike, so it may drop one that it has already.
	Append(ctx context.Context, record []byte) error

	// Read returns the records after a position, or as many of them as is convenient. If the position
	// is 0, or some of them are gone, it starts with the checkpoint, if there is one.
	Read(ctx context.Context, after uint64) (Page, error)

	// Checkpoint keeps a state that stands for the records up to a position, which may then go. It
	// does nothing if it has a later one, or if the log does not reach that far.
	Checkpoint(ctx context.Context, at uint64, state []byte) error
}

// A Page is a part of a [Store]'s log.
type Page struct {
	// State, if not nil, is the checkpoint that Records follow.
	State   []byte   `json:"state,omitempty"`
	Records [][]byte `json:"records,omitempty"`

	// Position is how far the page reaches. If the log ends before the position that was asked
	// for, since the store has lost its data, the page is empty and this is the log's end.
	Position uint64 `json:"position"`
}
