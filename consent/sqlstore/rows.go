package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/sipguard/sipguard/sipmsg"
)

// A querier is a database or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// queryAll returns every row of a query, or none after an error.
func queryAll[T any](ctx context.Context, q querier, scan func(*sql.Rows) (T, error), query string, args ...any) ([]T, error) {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	var values []T
	for err == nil && rows.Next() {
		var value T
		value, err = scan(rows)
		values = append(values, value)
	}
	if err := errors.Join(err, rows.Err(), rows.Close()); err != nil {
		return nil, err
	}
	return values, nil
}

func scanIdentity(rows *sql.Rows) (sipmsg.Identity, error) {
	var text string
	if err := rows.Scan(&text); err != nil {
		return sipmsg.Identity{}, err
	}
	return storedIdentity(text)
}

// storedIdentity does not wrap ErrMalformed, which would blame the request for a damaged row.
func storedIdentity(text string) (sipmsg.Identity, error) {
	id, err := sipmsg.ParseIdentity(text)
	if err != nil {
		return sipmsg.Identity{}, fmt.Errorf("the stored identity %.64q is damaged", text)
	}
	return id, nil
}

// mustChange runs a statement, and returns otherwise if it changes no row.
func mustChange(ctx context.Context, tx *sql.Tx, otherwise error, query string, args ...any) error {
	result, err := tx.ExecContext(ctx, query, args...)
	if err != nil {
		return err
	}
	n, err := result.RowsAffected()
	if err == nil && n == 0 {
		return otherwise
	}
	return err
}
