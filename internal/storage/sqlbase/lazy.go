package sqlbase

import (
	"context"
	"database/sql"
	"sync/atomic"
)

// A Lazy is a database that is checked and migrated at its first use that succeeds, so that a
// server can start while the database is down. It is safe for concurrent use.
type Lazy struct {
	Pool    *sql.DB
	Dialect Dialect
	Schema  Schema

	ready atomic.Pointer[DB]
}

// DB returns the database, with its schema up to date.
func (l *Lazy) DB(ctx context.Context) (*DB, error) {
	if db := l.ready.Load(); db != nil {
		return db, nil
	}
	db, err := New(ctx, l.Pool, l.Dialect)
	if err != nil {
		return nil, err
	}
	if err := db.Migrate(ctx, l.Schema); err != nil {
		return nil, err
	}
	l.ready.CompareAndSwap(nil, db)
	return l.ready.Load(), nil
}
