package sqlstore

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
)

// ErrNewerSchema means that a later release has migrated the database. This one leaves it alone.
var ErrNewerSchema = errors.New("sqlstore: newer schema")

// schema holds the migrations: the files schema/N-*.sql lead to version N, in both dialects. A file
// that has been released never changes.
//
//go:embed schema/*.sql
var schema embed.FS

// migrationLock is the PostgreSQL advisory lock under which nodes that start together take turns.
const migrationLock = 0x636f6e73656e74 // "consent"

// migrate takes all steps in one transaction, so that a failure leaves the old version whole.
func (s *Store) migrate(ctx context.Context, files fs.FS) error {
	steps, err := readSteps(files)
	if err != nil {
		return failed("reading the migrations", err)
	}
	err = s.inTx(ctx, func(tx *sql.Tx) error {
		version, err := s.lockSchema(ctx, tx)
		if err != nil || version == len(steps) {
			return err
		}
		if version > len(steps) {
			return fmt.Errorf("%w: the database has version %d, and this release knows up to %d", ErrNewerSchema, version, len(steps))
		}
		for i, step := range steps[version:] {
			if _, err := tx.ExecContext(ctx, step); err != nil {
				return fmt.Errorf("to version %d: %w", version+i+1, err)
			}
		}
		_, err = tx.ExecContext(ctx, "INSERT INTO consent_schema (version) VALUES ($1)", len(steps))
		return err
	})
	if errors.Is(err, ErrNewerSchema) {
		return err
	}
	return failed("migrating "+s.dialect.String(), err)
}

// lockSchema returns the schema's version, which is 0 for an empty database.
func (s *Store) lockSchema(ctx context.Context, tx *sql.Tx) (version int, err error) {
	if s.dialect == PostgreSQL {
		if _, err := tx.ExecContext(ctx, "SELECT pg_advisory_xact_lock($1)", int64(migrationLock)); err != nil {
			return 0, err
		}
	}
	if _, err := tx.ExecContext(ctx, "CREATE TABLE IF NOT EXISTS consent_schema (version INTEGER NOT NULL PRIMARY KEY CHECK (version > 0))"); err != nil {
		return 0, err
	}
	err = tx.QueryRowContext(ctx, "SELECT COALESCE(MAX(version), 0) FROM consent_schema").Scan(&version)
	return version, err
}

func readSteps(files fs.FS) (steps []string, err error) {
	for {
		names, err := fs.Glob(files, fmt.Sprintf("schema/%d-*.sql", len(steps)+1))
		if err != nil || len(names) == 0 {
			return steps, err
		}
		var step []byte
		for _, name := range names {
			text, err := fs.ReadFile(files, name)
			if err != nil {
				return nil, err
			}
			step = append(append(step, text...), '\n')
		}
		steps = append(steps, string(step))
	}
}
