// Package testdb gives a test an empty SQL database of each kind.
package testdb

import (
	"crypto/rand"
	"database/sql"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib" // the driver "pgx"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite" // the driver "sqlite"

	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

// Connect opens a database until the test ends.
func Connect(t testing.TB, driver, name string) *sql.DB {
	t.Helper()
	db, err := sql.Open(driver, name)
	require.NoError(t, err)
	db.SetMaxOpenConns(8)
	t.Cleanup(func() { assert.NoError(t, db.Close()) })
	return db
}

// Empty returns a new SQLite file, or a new schema of the PostgreSQL server for tests. That one's
// sessions default to REPEATABLE READ, so that a store which assumes the usual level fails.
func Empty(t testing.TB, dialect sqlbase.Dialect) *sql.DB {
	t.Helper()
	if dialect == sqlbase.SQLite {
		return Connect(t, "sqlite", sqlbase.SQLiteDSN(filepath.Join(t.TempDir(), "test.db")))
	}
	return Connect(t, "pgx", PostgreSQL(t)+"&default_transaction_isolation=repeatable%20read")
}

// PostgreSQL returns the URL of a new schema, to which more parameters can be appended with "&".
func PostgreSQL(t testing.TB) string {
	t.Helper()
	server, err := url.Parse(testenv.Setting(t, "SIPGUARD_TEST_POSTGRES"))
	require.NoError(t, err)
	schema, query := "test_"+strings.ToLower(rand.Text()), server.Query()
	query.Set("search_path", schema)
	server.RawQuery = query.Encode()
	db := Connect(t, "pgx", server.String())
	_, err = db.Exec("CREATE SCHEMA " + schema)
	require.NoError(t, err)
	t.Cleanup(func() {
		_, err := db.Exec("DROP SCHEMA " + schema + " CASCADE")
		assert.NoError(t, err)
	})
	return server.String()
}

// Each runs a subtest for each dialect.
func Each(t *testing.T, test func(*testing.T, sqlbase.Dialect)) {
	for _, dialect := range []sqlbase.Dialect{sqlbase.SQLite, sqlbase.PostgreSQL} {
		t.Run(dialect.String(), func(t *testing.T) { test(t, dialect) })
	}
}
