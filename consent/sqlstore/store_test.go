package sqlstore_test

import (
	"crypto/rand"
	"database/sql"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/consent/storetest"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

func connect(t testing.TB, driver, name string) *sql.DB {
	t.Helper()
	db, err := sql.Open(driver, name)
	require.NoError(t, err)
	db.SetMaxOpenConns(8)
	t.Cleanup(func() { assert.NoError(t, db.Close()) })
	return db
}

// emptyDatabase returns a new SQLite file, or a new schema of the PostgreSQL server for tests.
func emptyDatabase(t testing.TB, dialect sqlstore.Dialect) *sql.DB {
	t.Helper()
	if dialect == sqlstore.SQLite {
		return connect(t, "sqlite", sqlstore.SQLiteDSN(filepath.Join(t.TempDir(), "consent.db")))
	}
	server, err := url.Parse(testenv.Setting(t, "SIPGUARD_TEST_POSTGRES"))
	require.NoError(t, err)
	schema, query := "test_"+strings.ToLower(rand.Text()), server.Query()
	query.Set("search_path", schema)
	server.RawQuery = query.Encode()
	db := connect(t, "pgx", server.String())
	_, err = db.Exec("CREATE SCHEMA " + schema)
	require.NoError(t, err)
	t.Cleanup(func() {
		_, err := db.Exec("DROP SCHEMA " + schema + " CASCADE")
		assert.NoError(t, err)
	})
	return db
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
		"synchronous is below FULL": {connect(t, "sqlite", path+"?_pragma=synchronous(NORMAL)"), sqlstore.SQLite},
		"opening SQLite":            {connect(t, "sqlite", sqlstore.SQLiteDSN(filepath.Join(path, "absent", "x"))), sqlstore.SQLite},
	} {
		_, err := sqlstore.New(t.Context(), tt.db, tt.dialect)
		assert.ErrorContains(t, err, want)
	}
}

func TestSQLiteDSNTakesAnyFileName(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a b#c%41&é.db")
	db := connect(t, "sqlite", sqlstore.SQLiteDSN(path))
	newStore(t, db, sqlstore.SQLite)
	assert.FileExists(t, path)
	var mode string
	require.NoError(t, db.QueryRow("PRAGMA journal_mode").Scan(&mode))
	assert.Equal(t, "wal", mode)
}
