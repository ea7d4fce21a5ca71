package database

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/sipguard/sipguard/internal/storage/atomicfile"
	"github.com/sipguard/sipguard/internal/storage/sqlbase"
)

// smallestFile is one page of the least size. SQLite takes an empty file for a new database.
const smallestFile = 512

// prepare leaves a database at path, and beside it a marker by which its loss can be told.
func prepare(path string, logger *slog.Logger) error {
	// Another process makes these after the file, so they are looked for before it.
	marker, log := path+".made", path+"-wal"
	marked, logged := exists(marker), exists(log)
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		if marked || logged {
			logger.Warn("the database is gone, and this start is with an empty one: to get its content back, stop and restore the file", "file", path)
		}
		if logged { // SQLite would apply the lost file's last changes to the new one.
			if err := os.Rename(log, log+".lost"); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
		if err := create(path); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	case err != nil:
		return err
	case info.Mode().IsRegular() && info.Size() < smallestFile:
		return fmt.Errorf("%s was cut to %d bytes: restore it from a backup, or delete it to start afresh with nothing stored", path, info.Size())
	}
	if marked {
		return nil
	}
	note := "Version 1. While this file is here, the server warns if " + filepath.Base(path) + " has gone.\n"
	return atomicfile.Write(marker, []byte(note), 0o600)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// create gives the file its name only when it is a database in WAL mode, so that an empty file is
// never one that another process is making. SQLite's own files would be open to everyone.
func create(path string) (err error) {
	dir, err := os.MkdirTemp(filepath.Dir(path), ".draft-*")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	draft := filepath.Join(dir, "db")
	db, err := sql.Open("sqlite", sqlbase.SQLiteDSN(draft))
	if err != nil {
		return err
	}
	if err := errors.Join(db.Ping(), db.Close()); err != nil {
		return fmt.Errorf("creating %s: %w", path, err)
	}
	data, err := os.ReadFile(draft)
	if err != nil {
		return err
	}
	return atomicfile.Create(path, data, 0o600)
}
