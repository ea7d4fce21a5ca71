package sqlstore

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"

	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/screening/redress"
	"github.com/sipguard/sipguard/screening/subscriber"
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

// SQLiteDSN returns the name under which a driver opens a SQLite file so that each commit waits for the disk.
func SQLiteDSN(path string) string { return sqlbase.SQLiteDSN(path) }

// ErrNewerSchema means that a later release has migrated the database. This one leaves it alone.
var ErrNewerSchema = errors.New("newer schema")

//go:embed schema/*.sql
var schema embed.FS

// A Store is a database with the tables of screening. It is safe for concurrent use.
type Store struct {
	_ [0]func() // not comparable, so that it can grow

	lazy sqlbase.Lazy
}

// New returns a store in db, after creating or migrating its tables. Several nodes may do that at
// once. Closing db is left to the caller.
func New(ctx context.Context, db *sql.DB, dialect Dialect) (*Store, error) {
	s := NewLazy(db, dialect)
	if _, err := s.lazy.DB(ctx); err != nil {
		return nil, fmt.Errorf("sqlstore: %w", err)
	}
	return s, nil
}

// NewLazy is [New] for a server that must start while its database is down. It does New's work at
// the first use that reaches the database, and each use until then returns New's error.
func NewLazy(db *sql.DB, dialect Dialect) *Store {
	return &Store{lazy: sqlbase.Lazy{
		Pool: db, Dialect: sqlbase.Dialect(dialect),
		Schema: sqlbase.Schema{Name: "screening", Files: schema, ErrNewer: ErrNewerSchema},
	}}
}

// Subscribers returns a tenant's store of subscribers. A program with one tenant calls it "".
func (s *Store) Subscribers(tenant string) subscriber.Store { return subscribers{s.share(tenant)} }

// Journal returns a tenant's store of calls.
func (s *Store) Journal(tenant string) journal.Store { return calls{s.share(tenant)} }

// Appeals returns a tenant's store of appeals.
func (s *Store) Appeals(tenant string) redress.Store { return appeals{s.share(tenant)} }

func (s *Store) share(tenant string) share {
	return share{&s.lazy, s.lazy.Dialect.Key(tenant)}
}
