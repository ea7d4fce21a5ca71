package sqlstore

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/sipguard/sipguard/internal/storage/sqlbase"
)

// A Dialect is a kind of database.
type Dialect uint8

// The databases that a store can use.
const (
	SQLite     = Dialect(sqlbase.SQLite)
	PostgreSQL = Dialect(sqlbase.PostgreSQL)
)

// String returns "SQLite" or "PostgreSQL".
func (d Dialect) String() string { return sqlbase.Dialect(d).String() }

// SQLiteDSN returns the name under which modernc.org/sqlite or github.com/mattn/go-sqlite3 opens a
// file as a store needs it: readers do not wait for the writer, and a commit waits for the disk.
func SQLiteDSN(path string) string { return sqlbase.SQLiteDSN(path) }

// ErrNewerSchema means that a later release has migrated the database. This one leaves it alone.
var ErrNewerSchema = errors.New("sqlstore: newer schema")

//go:embed schema/*.sql
var migrations embed.FS

// A Store is a relay.Store in a database. It is safe for concurrent use.
type Store struct {
	db        *sqlbase.DB
	namespace string
	swept     *atomic.Int64 // when ended counters were last deleted
}

// New returns a store in db, after creating or migrating its tables. Several nodes may do that at
// once, and tables that are current need no right to create any. The error wraps [ErrNewerSchema] if
// a later release has migrated them. New refuses a SQLite driver that binds arguments wrongly.
// Closing db is left to the caller.
func New(ctx context.Context, db *sql.DB, dialect Dialect) (*Store, error) {
	base, err := sqlbase.New(ctx, db, sqlbase.Dialect(dialect))
	if err == nil {
		err = base.Migrate(ctx, sqlbase.Schema{Name: "consent", Files: migrations, ErrNewer: ErrNewerSchema})
	}
	if errors.Is(err, ErrNewerSchema) {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("sqlstore: %w", err)
	}
	return &Store{db: base, swept: new(atomic.Int64)}, nil
}

// failed says what the store was doing. It returns nil for nil.
func failed(doing string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("sqlstore: %s: %w", doing, err)
}
