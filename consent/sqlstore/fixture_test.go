package sqlstore_test

import (
	"context"
	"database/sql"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/internal/testrig/testdb"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// The files in testdata/v1, but for namespace.db, were written by the first release, at the time of a new siptest.Clock.
// They never change.
func readFixture(t *testing.T, name string) []byte {
	data, err := os.ReadFile(filepath.Join("testdata", "v1", name))
	require.NoError(t, err)
	return data
}

func restoreFixture(t *testing.T, dialect sqlstore.Dialect) *sql.DB {
	if dialect == sqlstore.SQLite {
		path := filepath.Join(t.TempDir(), "consent.db")
		require.NoError(t, os.WriteFile(path, readFixture(t, "consent.db"), 0o600))
		return testdb.Connect(t, "sqlite", sqlstore.SQLiteDSN(path))
	}
	db := emptyDatabase(t, dialect)
	var schema string
	require.NoError(t, db.QueryRow("SELECT current_schema()").Scan(&schema))
	// The test has its own schema and session, and is not psql.
	dump := regexp.MustCompile(`(?m)^(\\|SET |SELECT pg_catalog|CREATE SCHEMA ).*$`).ReplaceAllString(string(readFixture(t, "postgresql.sql")), "")
	_, err := db.Exec(strings.ReplaceAll(dump, "consent_fixture", schema))
	require.NoError(t, err)
	return db
}

// A firstRelease is a relay on a restored database.
type firstRelease struct {
	*relay.Relay
	store *sqlstore.Store
	keys  *seal.Keyring
	clock siptest.Clock
	sent  chan sipmsg.Outgoing
}

func (f *firstRelease) Send(_ context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
	f.sent <- out
	return sipmsg.NewResponse(sipmsg.Reply{Code: 200, Reason: "OK"})
}

func openFirstRelease(t *testing.T, dialect sqlstore.Dialect) *firstRelease {
	keys, err := seal.ParseKeyring(readFixture(t, "seal-keys.txt"))
	require.NoError(t, err)
	f := &firstRelease{store: newStore(t, restoreFixture(t, dialect), dialect), keys: keys, sent: make(chan sipmsg.Outgoing, 10)}
	f.Relay, err = relay.New("example.com", f.store, keys, f, relay.Config{Now: f.clock.Now})
	require.NoError(t, err)
	return f
}

func (f *firstRelease) state(t *testing.T, user string) consent.State {
	state, err := f.State(t.Context(), relay.Key{
		Target: sipmsg.MustParseIdentity("sip:friends@example.com"), Recipient: sipmsg.MustParseIdentity("sip:" + user + "@example.org"),
	})
	require.NoError(t, err)
	return state
}

func TestFirstReleasePermissionsOpen(t *testing.T) {
	eachDialect(t, func(t *testing.T, dialect sqlstore.Dialect) {
		f, ctx, id := openFirstRelease(t, dialect), t.Context(), sipmsg.MustParseIdentity
		alice, friends := id("sip:alice@example.com"), id("sip:friends@example.com")
		assert.NoError(t, f.store.CheckKeys(ctx, f.keys))
		assert.ErrorIs(t, f.store.CheckKeys(ctx, seal.NewKeyring()), sqlstore.ErrOtherKeys)
		for _, state := range []consent.State{consent.Pending, consent.Waiting, consent.Error, consent.Denied, consent.Granted} {
			assert.Equal(t, state, f.state(t, string(state)))
		}
		assert.Empty(t, f.state(t, "removed"))
		state, err := f.Add(ctx, relay.Addition{Owner: alice, Target: friends, Recipient: id("sip:removed@example.org").URI()})
		require.NoError(t, err)
		assert.Equal(t, consent.Denied, state)

		agreed, _, err := f.Check(ctx, alice, friends, id("sip:anywhere@example.org").URI(), id("sip:granted@example.org").URI())
		require.NoError(t, err)
		assert.Len(t, agreed, 2)
		additions, err := f.store.Count(ctx, "owner "+alice.String(), f.clock.Now(), time.Hour)
		require.NoError(t, err)
		assert.Equal(t, 8+1, additions)

		require.NoError(t, f.Flush(ctx))
		require.Len(t, f.sent, 1)
		assert.Equal(t, "sips:pending@example.org", (<-f.sent).URI)
		for _, want := range []int{1, 0} {
			contacts, err := f.Recipients(ctx, sipmsg.Identity{}, alice)
			require.NoError(t, err)
			assert.Len(t, contacts, want)
			f.clock.Advance(time.Hour)
		}
	})
}

func TestFirstReleaseURIsWork(t *testing.T) {
	eachDialect(t, func(t *testing.T, dialect sqlstore.Dialect) {
		f := openFirstRelease(t, dialect)
		uris := strings.Fields(string(readFixture(t, "uris-"+strings.ToLower(dialect.String())+".txt")))
		require.Len(t, uris, 5)
		grant, deny, denyByHTTPS, grantPage, trigger := uris[0], uris[1], uris[2], uris[3], uris[4]
		for i, step := range []struct {
			method, uri string
			want        consent.State
		}{
			{"PUBLISH", trigger, consent.Granted}, {"PUBLISH", deny, consent.Denied}, {"PUBLISH", grant, consent.Granted},
			{"GET", denyByHTTPS, consent.Denied}, {"GET", grantPage, consent.Denied}, {"POST", grantPage, consent.Granted},
		} {
			if step.method == "PUBLISH" {
				v, err := f.Filter(t.Context(), siptest.Request(step.method, siptest.To(step.uri)))
				require.NoError(t, err)
				assert.Equal(t, 200, v.Reply.Code, "step %d", i)
			} else {
				response := httptest.NewRecorder()
				f.ServeHTTP(response, httptest.NewRequest(step.method, step.uri, nil))
				assert.Equal(t, 200, response.Code, "step %d", i)
			}
			assert.Equal(t, step.want, f.state(t, "granted"), "step %d", i)
		}
	})
}

func TestFirstReleaseListsAndMailOpen(t *testing.T) {
	eachDialect(t, func(t *testing.T, dialect sqlstore.Dialect) {
		f, alice := openFirstRelease(t, dialect), sipmsg.MustParseIdentity("sip:alice@example.com")
		lists, err := xcap.New(f, "example.com", xcap.BasicAuth("example.com", func(_, _ string) bool { return true }), xcap.Config{Store: f.store.Documents()})
		require.NoError(t, err)
		get, response := httptest.NewRequest("GET", "https://example.com/xcap-root/resource-lists/users/sip:alice@example.com/index", nil), httptest.NewRecorder()
		get.SetBasicAuth("alice", "any")
		lists.ServeHTTP(response, get)
		assert.Contains(t, response.Body.String(), `<entry uri="sip:granted@example.org"`)
		owner, _, err := lists.Owner(t.Context(), sipmsg.MustParseIdentity("sip:friends@example.com"))
		require.NoError(t, err)
		assert.Equal(t, alice, owner)

		box, err := mailbox.New(f, func(sipmsg.Identity) bool { return true }, mailbox.Config{Store: f.store.Mailbox(), Keys: f.keys, Now: f.clock.Now})
		require.NoError(t, err)
		box.Bind(alice, alice.URI(), time.Hour)
		ctx, stop := context.WithTimeout(t.Context(), time.Minute)
		go func() {
			defer stop()
			select {
			case out := <-f.sent:
				f.sent <- out
			case <-ctx.Done():
			}
		}()
		require.NoError(t, box.Run(ctx))
		require.Len(t, f.sent, 1)
		assert.Equal(t, "Kept for Alice", string((<-f.sent).Body))
	})
}
