// Package database opens the example servers' SQL database: a SQLite file in the state folder, or a
// PostgreSQL server that several nodes share. It links both drivers.
package database

import (
	"database/sql"
	"log/slog"

	_ "github.com/jackc/pgx/v5/stdlib" // the driver "pgx"
	_ "modernc.org/sqlite"             // the driver "sqlite"

	"github.com/sipguard/sipguard/internal/storage/sqlbase"
)

// Open returns the PostgreSQL database at url or, if url is empty, the SQLite file at path.
//
// A missing file is made, for its owner's eyes only, and logger is warned if the folder has had one
// before. A file that was cut to nothing is refused. Several processes may start at once.
func Open(url, path string, logger *slog.Logger) (*sql.DB, sqlbase.Dialect, error) {
	driver, name, dialect := "pgx", url, sqlbase.PostgreSQL
	if url == "" {
		if err := prepare(path, logger); err != nil {
			return nil, 0, err
		}
		driver, name, dialect = "sqlite", sqlbase.SQLiteDSN(path), sqlbase.SQLite
	}
	db, err := sql.Open(driver, name)
	if err != nil {
		return nil, 0, err
	}
	const connections = 16
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db, dialect, nil
}
