package sqlstore

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/sipmsg"
)

// A share is one tenant's part of the database. Its methods pass the tenant as each query's $1.
type share struct {
	lazy   *sqlbase.Lazy
	tenant string
}

// use runs work on the database, and says in an error what it was doing.
func (s share) use(ctx context.Context, doing string, work func(*sqlbase.DB) error) error {
	db, err := s.lazy.DB(ctx)
	if err == nil {
		err = work(db)
	}
	if err != nil {
		return fmt.Errorf("sqlstore: %s: %w", doing, err)
	}
	return nil
}

func (s share) exec(ctx context.Context, doing, query string, args ...any) (rows int64, err error) {
	err = s.use(ctx, doing, func(db *sqlbase.DB) error {
		rows, err = db.Exec(ctx, query, append([]any{s.tenant}, args...)...)
		return err
	})
	return rows, err
}

func all[T any](ctx context.Context, s share, doing string, scan func(*sql.Rows) (T, error), query string, args ...any) (values []T, err error) {
	err = s.use(ctx, doing, func(db *sqlbase.DB) error {
		values, err = sqlbase.All(ctx, db, scan, query, append([]any{s.tenant}, args...)...)
		return err
	})
	return values, err
}

// revise runs a statement whose $2 is the feed's next revision. A revision is at least the time in
// microseconds, so that running nodes also see what is written after a backup was restored.
func (s share) revise(ctx context.Context, feed, query string, args ...any) (rows int64, err error) {
	const next = `INSERT INTO screening_revisions AS r (tenant, feed, revision) VALUES ($1, $2, $3)
		ON CONFLICT (tenant, feed) DO UPDATE SET revision = CASE WHEN r.revision < $3 THEN $3 ELSE r.revision + 1 END
		RETURNING revision`
	err = s.use(ctx, "writing "+feed, func(db *sqlbase.DB) error {
		return db.InTx(ctx, func(tx *sqlbase.Tx) error {
			var revision int64
			if err := tx.Row(ctx, next, s.tenant, feed, time.Now().UnixMicro()).Scan(&revision); err != nil {
				return err
			}
			rows, err = tx.Exec(ctx, query, append([]any{s.tenant, revision}, args...)...)
			return err
		})
	})
	if err != nil {
		return 0, err
	}
	return rows, nil
}

// party scans a TEXT column into an identity.
type party struct{ id *sipmsg.Identity }

func (p party) Scan(value any) error {
	var text sql.NullString
	if err := text.Scan(value); err != nil {
		return err
	}
	if p.id.UnmarshalText([]byte(text.String)) != nil {
		// Wrapping ErrMalformed would blame the request for a damaged row.
		return fmt.Errorf("the stored identity %.64q is damaged", text.String)
	}
	return nil
}

// instant scans a BIGINT column into a time.
type instant struct{ time *time.Time }

func (i instant) Scan(value any) error {
	var ms sql.NullInt64
	err := ms.Scan(value)
	*i.time = sqlbase.Time(ms.Int64)
	return err
}
