package sqlbase

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

// A Row is a statement that has yet to run.
type Row func(dest []any) error

// Scan runs the statement and reads its first row. With none, it returns [sql.ErrNoRows].
func (r Row) Scan(dest ...any) error { return r(dest) }

// A Querier is a [*DB] or a [*Tx].
type Querier interface {
	Exec(ctx context.Context, query string, args ...any) (rows int64, err error)
	Row(ctx context.Context, query string, args ...any) Row
	run(ctx context.Context, statement func(runner) error) error
}

// All returns every row of a query, or none after an error.
func All[T any](ctx context.Context, q Querier, scan func(*sql.Rows) (T, error), query string, args ...any) (values []T, err error) {
	err = q.run(ctx, func(r runner) error {
		values = nil
		rows, err := r.conn.QueryContext(ctx, r.dialect.bind(query), args...)
		if err != nil {
			return err
		}
		for err == nil && rows.Next() {
			var value T
			value, err = scan(rows)
			values = append(values, value)
		}
		return errors.Join(err, rows.Err(), rows.Close())
	})
	if err != nil {
		return nil, err
	}
	return values, nil
}

// Column is the scan function of [All] for a query with one column.
func Column[T any](rows *sql.Rows) (value T, err error) {
	err = rows.Scan(&value)
	return value, err
}

// A runner runs statements in a pool or a transaction.
type runner struct {
	conn interface {
		ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
		QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
		QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
	}
	dialect Dialect
}

func (r runner) exec(ctx context.Context, query string, args []any) (int64, error) {
	result, err := r.conn.ExecContext(ctx, r.dialect.bind(query), args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func (r runner) row(ctx context.Context, query string, args, dest []any) error {
	return r.conn.QueryRowContext(ctx, r.dialect.bind(query), args...).Scan(dest...)
}

// Millis returns a time as a BIGINT column holds it: milliseconds since 1970, or 0 for the zero time.
func Millis(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return max(1, t.UnixMilli())
}

// Time is the inverse of [Millis], in UTC.
func Time(ms int64) time.Time {
	if ms == 0 {
		return time.Time{}
	}
	return time.UnixMilli(ms).UTC()
}
