package sqlbase

import (
	"context"
	"database/sql"
)

// A Tx is a transaction that writes.
type Tx struct{ runner }

// InTx commits what write does unless it returns an error. Write must use only tx: SQLite has one
// writer, so a write through db would wait for ever.
func (db *DB) InTx(ctx context.Context, write func(tx *Tx) error) error {
	return db.asWriter(ctx, func() error { return db.transact(ctx, write) })
}

func (db *DB) transact(ctx context.Context, write func(*Tx) error) error {
	var options sql.TxOptions
	if db.Dialect == PostgreSQL {
		// At a stricter level, what follows a lock would not see what its last holder wrote.
		options.Isolation = sql.LevelReadCommitted
	}
	tx, err := db.pool.BeginTx(ctx, &options)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // After a commit there is nothing to undo.
	if err := write(&Tx{runner{tx, db.Dialect}}); err != nil {
		return err
	}
	return tx.Commit()
}

// Lock waits until no other transaction, on any node, holds the lock of that name, of which the
// last eight bytes count. SQLite's transactions already take turns.
func (tx *Tx) Lock(ctx context.Context, name string) error {
	if tx.dialect != PostgreSQL {
		return nil
	}
	var key int64
	for _, c := range []byte(name) {
		key = key<<8 | int64(c)
	}
	_, err := tx.Exec(ctx, "SELECT pg_advisory_xact_lock($1)", key)
	return err
}

// Exec runs a statement, and returns how many rows it changed.
func (tx *Tx) Exec(ctx context.Context, query string, args ...any) (rows int64, err error) {
	return tx.exec(ctx, query, args)
}

// Row is a statement with one row.
func (tx *Tx) Row(ctx context.Context, query string, args ...any) Row {
	return func(dest []any) error { return tx.row(ctx, query, args, dest) }
}

func (tx *Tx) run(_ context.Context, statement func(runner) error) error {
	return statement(tx.runner)
}
