package sqlbase

import (
	"context"
	"fmt"
	"io/fs"
	"path"
	"strings"
)

// A Schema is one store's tables. A database may hold several, each with a version of its own.
type Schema struct {
	// Name starts the names of its tables. Its version is in the table Name_schema.
	Name string

	// Files holds the migrations: schema/N-*.sql lead to version N, in the order of their names.
	// One that ends in .sqlite.sql or .postgresql.sql is for that dialect alone. A file that has
	// been released never changes.
	Files fs.FS

	// ErrNewer is wrapped in the error for a database that a later release has migrated.
	ErrNewer error
}

// Migrate creates a schema's tables or brings them up to date, in one transaction, so that a failure
// leaves the old version whole. Several nodes may call it at once. If the schema is current it only
// reads, and needs no right to create anything.
func (db *DB) Migrate(ctx context.Context, s Schema) error {
	steps, err := s.steps(db.Dialect)
	if err != nil {
		return fmt.Errorf("reading the migrations: %w", err)
	}
	var version int
	err = whileBusy(ctx, func() (err error) {
		if version, err = s.version(ctx, db, db.Dialect); err != nil || version >= len(steps) {
			return err
		}
		return db.InTx(ctx, func(tx *Tx) error {
			if err := tx.Lock(ctx, s.Name); err != nil {
				return err
			}
			if version, err = s.version(ctx, tx, db.Dialect); err != nil || version >= len(steps) {
				return err
			}
			return s.advance(ctx, tx, version, steps)
		})
	})
	if err != nil {
		return fmt.Errorf("migrating %s: %w", db.Dialect, err)
	}
	if version > len(steps) {
		return fmt.Errorf("%w: the database has version %d, and this release knows up to %d", s.ErrNewer, version, len(steps))
	}
	return nil
}

// version is 0 for a database without the schema.
func (s Schema) version(ctx context.Context, q Querier, dialect Dialect) (version int, err error) {
	table, query := s.Name+"_schema", "SELECT COUNT(*) FROM sqlite_master WHERE name = $1"
	if dialect == PostgreSQL {
		// A query of the catalogue sees a table that was made while this session waited for its lock.
		query = "SELECT COUNT(*) FROM pg_catalog.pg_tables WHERE tablename = $1 AND schemaname = current_schema()"
	}
	var tables int
	if err := q.Row(ctx, query, table).Scan(&tables); err != nil || tables == 0 {
		return 0, err
	}
	err = q.Row(ctx, "SELECT COALESCE(MAX(version), 0) FROM "+table).Scan(&version)
	return version, err
}

func (s Schema) advance(ctx context.Context, tx *Tx, version int, steps []string) error {
	table := s.Name + "_schema"
	if version == 0 {
		if _, err := tx.Exec(ctx, "CREATE TABLE IF NOT EXISTS "+table+" (version INTEGER NOT NULL PRIMARY KEY CHECK (version > 0))"); err != nil {
			return err
		}
	}
	for ; version < len(steps); version++ {
		if _, err := tx.conn.ExecContext(ctx, steps[version]); err != nil {
			return fmt.Errorf("to version %d: %w", version+1, err)
		}
	}
	_, err := tx.Exec(ctx, "INSERT INTO "+table+" (version) VALUES ($1)", version)
	return err
}

func (s Schema) steps(dialect Dialect) (steps []string, err error) {
	for {
		names, err := fs.Glob(s.Files, fmt.Sprintf("schema/%d-*.sql", len(steps)+1))
		if err != nil || len(names) == 0 {
			return steps, err
		}
		var step []byte
		for _, name := range names {
			if only := path.Ext(strings.TrimSuffix(name, ".sql")); only != "" && !strings.EqualFold(only[1:], dialect.String()) {
				continue
			}
			text, err := fs.ReadFile(s.Files, name)
			if err != nil {
				return nil, err
			}
			step = append(append(step, text...), '\n')
		}
		steps = append(steps, string(step))
	}
}
