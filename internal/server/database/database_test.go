package database_test

import (
	"bytes"
	"database/sql"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/database"
)

// use opens the file, adds a row, and returns how many there are and what was logged.
func use(path string, before func(*sql.DB)) (rows int, logged string, err error) {
	var log bytes.Buffer
	db, _, err := database.Open("", path, slog.New(slog.NewTextHandler(&log, nil)))
	if err != nil {
		return 0, "", err
	}
	defer func() { _ = db.Close() }()
	if _, err = db.Exec("CREATE TABLE IF NOT EXISTS t (n); INSERT INTO t VALUES (1)"); err == nil {
		err = db.QueryRow("SELECT COUNT(*) FROM t").Scan(&rows)
	}
	if before != nil {
		before(db)
	}
	return rows, log.String(), err
}

func TestSimultaneousFirstStartsShareOnePrivateFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.db")
	var starts sync.WaitGroup
	for range 6 {
		starts.Go(func() {
			_, logged, err := use(path, nil)
			assert.NoError(t, err)
			assert.Empty(t, logged)
		})
	}
	starts.Wait()
	rows, _, err := use(path, nil)
	require.NoError(t, err)
	assert.Equal(t, 7, rows)
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.EqualValues(t, 0o600, info.Mode().Perm())
}

func TestFileCutToNothingIsRefused(t *testing.T) {
	for _, size := range []int{0, 1} {
		path := filepath.Join(t.TempDir(), "a.db")
		require.NoError(t, os.WriteFile(path, make([]byte, size), 0o600))
		_, _, err := use(path, nil)
		assert.ErrorContains(t, err, "delete it to start afresh")
	}
}

func TestLostFileIsWarnedOfOnceAndItsLogIsNotApplied(t *testing.T) {
	for _, crashed := range []bool{false, true} {
		path := filepath.Join(t.TempDir(), "a.db")
		var wal []byte
		_, _, err := use(path, func(*sql.DB) { wal, _ = os.ReadFile(path + "-wal") })
		require.NoError(t, err)
		require.NotEmpty(t, wal)
		require.NoError(t, os.Remove(path))
		if crashed {
			require.NoError(t, os.WriteFile(path+"-wal", wal, 0o600))
		}
		rows, logged, err := use(path, nil)
		require.NoError(t, err)
		assert.Equal(t, 1, rows)
		assert.Contains(t, logged, "the database is gone")
		_, logged, _ = use(path, nil)
		assert.Empty(t, logged)
	}
}
