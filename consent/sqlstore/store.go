package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strconv"
	"sync/atomic"
)

// A Dialect is a kind of database.
type Dialect uint8

// The databases that a store can use.
const (
	SQLite Dialect = iota + 1
	PostgreSQL
)

// String returns "SQLite" or "PostgreSQL".
func (d Dialect) String() string {
	switch d {
	case SQLite:
		return "SQLite"
	case PostgreSQL:
		return "PostgreSQL"
	}
	return "Dialect(" + strconv.Itoa(int(d)) + ")"
}

// SQLiteDSN returns the name under which modernc.org/sqlite opens a file as a store needs it:
// readers do not wait for the writer, and a commit waits for the disk.
func SQLiteDSN(path string) string {
	return "file:" + url.PathEscape(filepath.ToSlash(path)) +
		"?_pragma=busy_timeout(5000)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_txlock=immediate"
}

// A Store is a relay.Store in a database. It is safe for concurrent use.
type Store struct {
	db      *sql.DB
	dialect Dialect

	// writer queues this process's writes to SQLite, whose own lock makes the losers sleep and poll.
	writer chan struct{}

	swept atomic.Int64 // when ended counters were last deleted
}

// New returns a store in db, after creating or migrating its tables. Several nodes may do that at
// once. The error wraps [ErrNewerSchema] if a later release has migrated them. Closing db is left
// to the caller.
func New(ctx context.Context, db *sql.DB, dialect Dialect) (*Store, error) {
	if db == nil {
		return nil, errors.New("sqlstore: the database is nil")
	}
	s := &Store{db: db, dialect: dialect}
	switch dialect {
	case SQLite:
		s.writer = make(chan struct{}, 1)
		if err := s.checkSynchronous(ctx); err != nil {
			return nil, err
		}
	case PostgreSQL:
	default:
		return nil, fmt.Errorf("sqlstore: %s is neither SQLite nor PostgreSQL", dialect)
	}
	if err := s.migrate(ctx, schema); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Store) checkSynchronous(ctx context.Context) error {
	const full = 2
	var level int
	if err := s.db.QueryRowContext(ctx, "PRAGMA synchronous").Scan(&level); err != nil {
		return failed("opening SQLite", err)
	}
	if level < full {
		return errors.New("sqlstore: SQLite's synchronous is below FULL, so a power cut could undo a denial")
	}
	return nil
}

// asWriter runs a function that writes.
func (s *Store) asWriter(ctx context.Context, write func() error) error {
	if s.writer != nil {
		select {
		case s.writer <- struct{}{}:
			defer func() { <-s.writer }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return write()
}

// exec runs one statement that writes, and returns how many rows it changed.
func (s *Store) exec(ctx context.Context, query string, args ...any) (rows int64, err error) {
	err = s.asWriter(ctx, func() error {
		result, err := s.db.ExecContext(ctx, query, args...)
		if err == nil {
			rows, err = result.RowsAffected()
		}
		return err
	})
	return rows, err
}

// inTx commits what write does unless it returns an error.
func (s *Store) inTx(ctx context.Context, write func(*sql.Tx) error) error {
	return s.asWriter(ctx, func() error {
		tx, err := s.db.BeginTx(ctx, nil)
		if err != nil {
			return err
		}
		defer func() { _ = tx.Rollback() }() // After a commit there is nothing to undo.
		if err := write(tx); err != nil {
			return err
		}
		return tx.Commit()
	})
}

// failed says what the store was doing. It returns nil for nil.
func failed(doing string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("sqlstore: %s: %w", doing, err)
}
