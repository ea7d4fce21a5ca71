package sqlstore_test

import (
	"database/sql"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/consent/storetest"
	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/internal/testrig/testdb"
)

func emptyDatabase(t testing.TB, dialect sqlstore.Dialect) *sql.DB {
	return testdb.Empty(t, sqlbase.Dialect(dialect))
}

func eachDialect(t *testing.T, test func(*testing.T, sqlstore.Dialect)) {
	for _, dialect := range []sqlstore.Dialect{sqlstore.SQLite, sqlstore.PostgreSQL} {
		t.Run(dialect.String(), func(t *testing.T) { test(t, dialect) })
	}
}

func eachDatabase(t *testing.T, test func(t *testing.T, open func(*testing.T) *sqlstore.Store)) {
	eachDialect(t, func(t *testing.T, dialect sqlstore.Dialect) {
		test(t, func(t *testing.T) *sqlstore.Store { return newStore(t, emptyDatabase(t, dialect), dialect) })
	})
}

func newStore(t testing.TB, db *sql.DB, dialect sqlstore.Dialect) *sqlstore.Store {
	t.Helper()
	s, err := sqlstore.New(t.Context(), db, dialect)
	require.NoError(t, err)
	return s
}

func TestPermissions(t *testing.T) {
	eachDatabase(t, func(t *testing.T, open func(*testing.T) *sqlstore.Store) {
		storetest.Permissions(t, func(t *testing.T) relay.Store { return open(t) })
	})
}

func TestNewNamesWhatIsWrong(t *testing.T) {
	path := filepath.Join(t.TempDir(), "consent.db")
	for want, tt := range map[string]struct {
		db      *sql.DB
		dialect sqlstore.Dialect
	}{
		"the database is nil":       {nil, sqlstore.SQLite},
		"Dialect(0) is neither":     {emptyDatabase(t, sqlstore.SQLite), 0},
		"migrating PostgreSQL":      {emptyDatabase(t, sqlstore.SQLite), sqlstore.PostgreSQL},
		"synchronous is below FULL": {testdb.Connect(t, "sqlite", path+"?_pragma=synchronous(NORMAL)"), sqlstore.SQLite},
		"opening SQLite":            {testdb.Connect(t, "sqlite", sqlstore.SQLiteDSN(filepath.Join(path, "absent", "x"))), sqlstore.SQLite},
	} {
		_, err := sqlstore.New(t.Context(), tt.db, tt.dialect)
		assert.ErrorContains(t, err, want)
	}
}

func TestSQLiteDSNTakesAnyFileName(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a b#c%41&é.db")
	db := testdb.Connect(t, "sqlite", sqlstore.SQLiteDSN(path))
	newStore(t, db, sqlstore.SQLite)
	assert.FileExists(t, path)
	var mode string
	require.NoError(t, db.QueryRow("PRAGMA journal_mode").Scan(&mode))
	assert.Equal(t, "wal", mode)
}
