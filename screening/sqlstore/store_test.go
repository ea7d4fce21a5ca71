package sqlstore_test

import (
	"database/sql"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/internal/testrig/testdb"
	"github.com/sipguard/sipguard/screening/internal/rowid"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/screening/redress"
	"github.com/sipguard/sipguard/screening/sqlstore"
	"github.com/sipguard/sipguard/screening/storetest"
	"github.com/sipguard/sipguard/screening/subscriber"
	"github.com/sipguard/sipguard/sipmsg"
)

func open(t *testing.T, db *sql.DB, dialect sqlbase.Dialect) *sqlstore.Store {
	t.Helper()
	store, err := sqlstore.New(t.Context(), db, sqlstore.Dialect(dialect))
	require.NoError(t, err)
	return store
}

// All checks share one database, each as a tenant of its own, and with the same ids. So they pass
// only if no tenant sees or changes another's rows.
func TestConformance(t *testing.T) {
	testdb.Each(t, func(t *testing.T, dialect sqlbase.Dialect) {
		store := open(t, testdb.Empty(t, dialect), dialect)
		storetest.Subscribers(t, func(t *testing.T) subscriber.Store { return store.Subscribers(t.Name()) })
		storetest.Journal(t, func(t *testing.T) journal.Store { return store.Journal(t.Name()) })
		storetest.Appeals(t, func(t *testing.T) redress.Store { return store.Appeals(t.Name()) })
	})
}

func TestOneTenantChangesNothingOfAnother(t *testing.T) {
	testdb.Each(t, func(t *testing.T, dialect sqlbase.Dialect) {
		store, ctx := open(t, testdb.Empty(t, dialect), dialect), t.Context()
		callee, then := sipmsg.MustParseIdentity("+12025550100"), time.UnixMilli(1e12).UTC()
		row := journal.Row{ID: rowid.First(then), Time: then, Callee: callee}
		appeal := redress.Appeal{ID: "1", State: redress.Refused, Decided: then}
		require.NoError(t, store.Subscribers("").Put(ctx, callee, subscriber.Settings{Level: subscriber.LevelOff}))
		require.NoError(t, store.Journal("").Write(ctx, []journal.Row{row}, []journal.Tally{{Hour: then, Calls: 1}}))
		_, err := store.Appeals("").Add(ctx, appeal)
		require.NoError(t, err)

		for _, other := range []string{"a", " ", "\x00\xff", strings.Repeat("long", 1000)} {
			require.NoError(t, store.Subscribers(other).Put(ctx, callee, subscriber.Settings{}))
			assert.ErrorIs(t, store.Appeals(other).Update(ctx, appeal), redress.ErrNotFound)
			require.NoError(t, store.Appeals(other).Prune(ctx, time.Now()))
			_, err = store.Journal(other).Erase(ctx, callee)
			require.NoError(t, err)
			_, _, err = store.Journal(other).Trim(ctx, time.Now(), 0)
			require.NoError(t, err)
		}

		changes, err := store.Subscribers("").Changes(ctx, 0, 9)
		require.NoError(t, err)
		require.Len(t, changes, 1)
		assert.Equal(t, subscriber.LevelOff, changes[0].Settings.Level)
		rows, err := store.Journal("").Find(ctx, journal.Query{Limit: 9})
		require.NoError(t, err)
		assert.Equal(t, []journal.Row{row}, rows)
		tallies, err := store.Journal("").Tallies(ctx, then)
		require.NoError(t, err)
		assert.Len(t, tallies, 1)
		_, err = store.Appeals("").Get(ctx, "1")
		assert.NoError(t, err)
	})
}

func TestVersion1Opens(t *testing.T) {
	dump, err := os.ReadFile("testdata/v1/screening.sql")
	require.NoError(t, err)
	testdb.Each(t, func(t *testing.T, dialect sqlbase.Dialect) {
		db, ctx := testdb.Empty(t, dialect), t.Context()
		_, err := db.ExecContext(ctx, string(dump))
		require.NoError(t, err)
		store := open(t, db, dialect)
		caller, callee := sipmsg.MustParseIdentity("+12025550166"), sipmsg.MustParseIdentity("+12025550100")
		noon := time.Date(2026, time.June, 1, 12, 0, 0, 0, time.UTC)

		changes, err := store.Subscribers("acme").Changes(ctx, 0, 9)
		require.NoError(t, err)
		assert.Equal(t, []subscriber.Change{{Revision: 1, Subscriber: callee, Settings: subscriber.Settings{
			Level: subscriber.LevelLabel, Anonymous: subscriber.AnonymousReject,
			Allow: []subscriber.Entry{{Text: "+12025550111"}}, Block: []subscriber.Entry{{Text: "+1900*", Expires: noon}},
		}}}, changes)
		rows, err := store.Journal("acme").Find(ctx, journal.Query{Since: noon, Until: noon.Add(time.Millisecond), Limit: 9})
		require.NoError(t, err)
		assert.Equal(t, []journal.Row{{
			ID: rowid.First(noon) + 7, Time: noon, Last: noon.Add(time.Second), Count: 2, Caller: caller, Callee: callee, Proof: sipmsg.Signed,
			Action: journal.Block, Rule: "analytics", Score: 90, Reasons: []sipguard.Reason{{Name: "reported", Points: 90}}, Reference: "AgJI", Crowding: 100,
		}}, rows)
		tallies, err := store.Journal("acme").Tallies(ctx, noon)
		require.NoError(t, err)
		assert.Equal(t, []journal.Tally{{Hour: noon, Action: journal.Block, Calls: 3, Dropped: 1}}, tallies)
		appeal, err := store.Appeals("acme").Get(ctx, "0123456789abcdef0123")
		require.NoError(t, err)
		assert.Equal(t, redress.Appeal{
			ID: "0123456789abcdef0123", Reference: "AgJI", Called: noon, Caller: caller, Callee: callee, Proof: sipmsg.Signed, Email: "desk@example.com",
			Message: "We are a pharmacy.", Filed: noon, State: redress.Granted, Decided: noon, Until: noon.Add(time.Hour), AllCallees: true, Revision: 2,
		}, appeal)

		_, err = db.ExecContext(ctx, "INSERT INTO screening_schema (version) VALUES (99)")
		require.NoError(t, err)
		_, err = sqlstore.New(ctx, db, sqlstore.Dialect(dialect))
		assert.ErrorIs(t, err, sqlstore.ErrNewerSchema)
	})
}

func BenchmarkWriteRow(b *testing.B) {
	store := sqlstore.NewLazy(testdb.Empty(b, sqlbase.SQLite), sqlstore.SQLite).Journal("")
	rows := make([]journal.Row, 125)
	for n := 0; n < b.N; n += len(rows) {
		for i := range rows {
			party := sipmsg.MustParseIdentity("+1" + strconv.Itoa(2e9+(n+i)*7919%1e6))
			rows[i] = journal.Row{ID: int64(n + i + 1), Caller: party, Callee: party, Reference: strings.Repeat(party.String()[6:], 11)}
		}
		require.NoError(b, store.Write(b.Context(), rows, nil))
	}
}
