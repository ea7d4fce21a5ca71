package sqlbase_test

import (
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"modernc.org/sqlite"

	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/internal/testrig/testdb"
)

var errNewer = errors.New("newer")

func schema(name string, steps ...string) sqlbase.Schema {
	files := fstest.MapFS{}
	for i, step := range steps {
		files["schema/"+string(rune('1'+i))+"-step.sql"] = &fstest.MapFile{Data: []byte(step)}
	}
	return sqlbase.Schema{Name: name, Files: files, ErrNewer: errNewer}
}

func counts() sqlbase.Schema {
	return schema("a", "CREATE TABLE a_counts (name TEXT PRIMARY KEY, total BIGINT NOT NULL);")
}

func open(ctx context.Context, pool *sql.DB, dialect sqlbase.Dialect) (*sqlbase.DB, error) {
	db, err := sqlbase.New(ctx, pool, dialect)
	if err != nil {
		return nil, err
	}
	return db, db.Migrate(ctx, counts())
}

func TestSchemasHaveTheirOwnVersions(t *testing.T) {
	testdb.Each(t, func(t *testing.T, dialect sqlbase.Dialect) {
		ctx := t.Context()
		db, err := open(ctx, testdb.Empty(t, dialect), dialect)
		require.NoError(t, err)
		first, second := "CREATE TABLE b_rows (n BIGINT); INSERT INTO b_rows VALUES (1);", "ALTER TABLE b_rows ADD COLUMN note TEXT;"
		require.NoError(t, db.Migrate(ctx, schema("b", first)))
		assert.ErrorContains(t, db.Migrate(ctx, schema("b", first, second, "UPDATE b_rows SET typo = 1;")), "to version 3")
		require.NoError(t, db.Migrate(ctx, schema("b", first, second)), "the failure left version 1 whole")
		assert.ErrorIs(t, db.Migrate(ctx, schema("b", first)), errNewer)
		assert.NoError(t, db.Migrate(ctx, counts()))
	})
}

func TestSimultaneousFirstStartsAndWrites(t *testing.T) {
	testdb.Each(t, func(t *testing.T, dialect sqlbase.Dialect) {
		pool, ctx := testdb.Empty(t, dialect), t.Context()
		var nodes sync.WaitGroup
		for range 6 {
			nodes.Go(func() {
				db, err := open(ctx, pool, dialect)
				for i := 0; i < 5 && assert.NoError(t, err); i++ {
					const count = "INSERT INTO a_counts AS c VALUES ($2, $1) ON CONFLICT (name) DO UPDATE SET total = c.total + $1 RETURNING total"
					err = db.Returning(ctx, count, 2, "x").Scan(new(int))
				}
			})
		}
		nodes.Wait()
		var total int
		require.NoError(t, pool.QueryRow("SELECT total FROM a_counts").Scan(&total))
		assert.Equal(t, 60, total)
	})
}

func TestCurrentSchemaNeedsNoRightToCreate(t *testing.T) {
	url := testdb.PostgreSQL(t)
	_, err := open(t.Context(), testdb.Connect(t, "pgx", url), sqlbase.PostgreSQL)
	require.NoError(t, err)
	_, err = open(t.Context(), testdb.Connect(t, "pgx", url+"&default_transaction_read_only=on"), sqlbase.PostgreSQL)
	assert.NoError(t, err)
}

func TestAnyTextMakesAKey(t *testing.T) {
	testdb.Each(t, func(t *testing.T, dialect sqlbase.Dialect) {
		db, err := open(t.Context(), testdb.Empty(t, dialect), dialect)
		require.NoError(t, err)
		var long strings.Builder
		for long.Len() < 3400 {
			long.WriteString(rand.Text())
		}
		for _, text := range []string{"plain", "\xff", "\xfe", "a\x00b", long.String()} {
			_, err := db.Exec(t.Context(), "INSERT INTO a_counts VALUES ($1, 1)", db.Key(text))
			assert.NoError(t, err)
		}
		assert.Equal(t, "plain", db.Key("plain"))
	})
}

// inOrder is a driver that binds arguments in the order in which their marks appear.
type inOrder struct {
	sqlite.Driver
	name string
}

type connector struct{ *inOrder }

func (c connector) Driver() driver.Driver { return c.inOrder }

func (c connector) Connect(context.Context) (driver.Conn, error) {
	conn, err := c.Open(c.name)
	return inOrderConn{conn}, err
}

type inOrderConn struct{ driver.Conn }

func (c inOrderConn) Prepare(query string) (driver.Stmt, error) {
	return c.Conn.Prepare(regexp.MustCompile(`\?(\d)`).ReplaceAllStringFunc(query, func(mark string) string {
		return map[string]string{"?3": "?1", "?1": "?2", "?2": "?3"}[mark]
	}))
}

func TestDriverThatBindsOutOfOrderIsRefused(t *testing.T) {
	pool := sql.OpenDB(connector{&inOrder{name: sqlbase.SQLiteDSN(filepath.Join(t.TempDir(), "a.db"))}})
	_, err := sqlbase.New(t.Context(), pool, sqlbase.SQLite)
	assert.ErrorContains(t, err, "does not bind arguments by number")
	assert.NoError(t, pool.Close())
}
