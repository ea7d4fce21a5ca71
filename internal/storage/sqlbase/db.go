// Package sqlbase lets a store write each query once, for SQLite and PostgreSQL, whatever the
// driver and the server's defaults. It links no driver.
//
// Queries name their arguments $1, $2 and so on, in any order and as often as they like. Every
// statement behaves as under READ COMMITTED.
package sqlbase

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

// A DB is a database that has been checked. It is safe for concurrent use.
type DB struct {
	Dialect
	pool *sql.DB

	// writer queues this process's writes to SQLite, whose own lock makes the losers sleep and poll.
	writer chan struct{}
}

// New checks that a commit is durable and that the driver binds each argument to its number.
// Closing pool is left to the caller.
func New(ctx context.Context, pool *sql.DB, dialect Dialect) (*DB, error) {
	switch {
	case pool == nil:
		return nil, errors.New("the database is nil")
	case dialect != SQLite && dialect != PostgreSQL:
		return nil, fmt.Errorf("%s is neither SQLite nor PostgreSQL", dialect)
	}
	db := &DB{Dialect: dialect, pool: pool}
	if dialect == SQLite {
		db.writer = make(chan struct{}, 1)
		if err := whileBusy(ctx, func() error { return db.checkSQLite(ctx) }); err != nil {
			return nil, fmt.Errorf("opening SQLite: %w", err)
		}
	}
	return db, nil
}

func (db *DB) checkSQLite(ctx context.Context) error {
	const full = 2
	var level int
	if err := db.Row(ctx, "PRAGMA synchronous").Scan(&level); err != nil {
		return err
	}
	if level < full {
		return errors.New("synchronous is below FULL, so a power cut could undo a commit")
	}
	var got [4]int
	if err := db.Row(ctx, "SELECT $3, $1, $3, $2", 1, 2, 3).Scan(&got[0], &got[1], &got[2], &got[3]); err != nil {
		return fmt.Errorf("the driver cannot bind arguments by number: %w", err)
	}
	if got != [4]int{3, 1, 3, 2} {
		return fmt.Errorf("the driver does not bind arguments by number: ?3, ?1, ?3, ?2 gave %v", got)
	}
	return nil
}

// whileBusy tries again for up to a minute. SQLite does not wait for a lock where that could end in
// a deadlock, as when two processes both turn a new file to WAL. Drivers share only the error's text.
func whileBusy(ctx context.Context, try func() error) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for {
		err := try()
		if err == nil || !strings.Contains(err.Error(), "database is locked") {
			return err
		}
		select {
		case <-time.After(5*time.Millisecond + rand.N(50*time.Millisecond)):
		case <-ctx.Done():
			return err
		}
	}
}

// asWriter runs a function that writes.
func (db *DB) asWriter(ctx context.Context, write func() error) error {
	if db.writer != nil {
		select {
		case db.writer <- struct{}{}:
			defer func() { <-db.writer }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return write()
}

// run gives one statement the pool. A server whose default is stricter than READ COMMITTED refuses
// a statement that meets another's commit, so that one is run again at the level that it needs.
func (db *DB) run(ctx context.Context, statement func(runner) error) error {
	const serializationFailure = "40001"
	err := statement(runner{db.pool, db.Dialect})
	if state := interface{ SQLState() string }(nil); errors.As(err, &state) && state.SQLState() == serializationFailure {
		return db.transact(ctx, func(tx *Tx) error { return statement(tx.runner) })
	}
	return err
}

// Exec runs one statement that writes, and returns how many rows it changed.
func (db *DB) Exec(ctx context.Context, query string, args ...any) (rows int64, err error) {
	err = db.asWriter(ctx, func() error {
		return db.run(ctx, func(r runner) error {
			rows, err = r.exec(ctx, query, args)
			return err
		})
	})
	return rows, err
}

// Row is a query that only reads, and has one row.
func (db *DB) Row(ctx context.Context, query string, args ...any) Row {
	return func(dest []any) error {
		return db.run(ctx, func(r runner) error { return r.row(ctx, query, args, dest) })
	}
}

// Returning is a statement that writes, and has a RETURNING clause with one row.
func (db *DB) Returning(ctx context.Context, query string, args ...any) Row {
	return func(dest []any) error {
		return db.asWriter(ctx, func() error { return db.Row(ctx, query, args...)(dest) })
	}
}
