package sqlstore_test

import (
	"crypto/rand"
	"os"
	"path/filepath"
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
)

// A sample is one of each thing that a store keeps, all about one party.
type sample struct {
	relay.Permission
	record xcap.Record
	item   mailbox.Item
}

func sampleOf(party string) sample {
	id, at := sipmsg.MustParseIdentity(party), time.UnixMilli(1e12).UTC()
	return sample{
		relay.Permission{Key: relay.Key{Target: id, Recipient: id, Sender: id}, Owner: id, URI: id.URI(), State: consent.Pending, AskAt: at, Version: 1},
		xcap.Record{Owner: id, Name: "index", Version: "1", Due: at},
		mailbox.Item{User: id, ID: "1", Expires: at.Add(time.Hour), Sealed: "x"},
	}
}

func (x sample) put(t *testing.T, s *sqlstore.Store) {
	require.NoError(t, s.Put(t.Context(), x.Permission, 0))
	require.NoError(t, s.Documents().Put(t.Context(), x.record, "", []sipmsg.Identity{x.Target}))
	require.NoError(t, s.Mailbox().Put(t.Context(), x.item, 1, 1))
}

func (x sample) assertAlone(t *testing.T, s *sqlstore.Store) {
	ctx := t.Context()
	listed, err := s.List(ctx, x.Target)
	require.NoError(t, err)
	assert.Equal(t, []relay.Permission{x.Permission}, listed)
	got, err := s.Get(ctx, x.ID())
	require.NoError(t, err)
	assert.Equal(t, listed, got)
	unanswered, err := s.Unanswered(ctx, x.Owner)
	require.NoError(t, err)
	assert.Equal(t, 1, unanswered)
	_, err = s.Count(ctx, x.Owner.String(), x.AskAt, time.Hour)
	require.NoError(t, err)

	records, err := s.Documents().Due(ctx, x.AskAt, 10)
	require.NoError(t, err)
	assert.Equal(t, []xcap.Record{x.record}, records)
	owner, err := s.Documents().Owner(ctx, x.Target)
	require.NoError(t, err)
	assert.Equal(t, x.Owner, owner)

	users, err := s.Mailbox().Sweep(ctx, x.AskAt)
	require.NoError(t, err)
	assert.Equal(t, []sipmsg.Identity{x.item.User}, users)
	items, err := s.Mailbox().List(ctx, x.item.User)
	require.NoError(t, err)
	assert.Equal(t, []mailbox.Item{x.item}, items)
}

func TestNamespacesHaveTheirOwnListsAndMail(t *testing.T) {
	eachDatabase(t, func(t *testing.T, open func(*testing.T) *sqlstore.Store) {
		s, x := open(t), sampleOf("sip:bob@example.org")
		for _, name := range []string{"", "a", "b"} {
			x.put(t, s.In(name))
			x.assertAlone(t, s.In(name))
		}
	})
}

func TestBothDatabasesTakeAnyIdentity(t *testing.T) {
	long := ""
	for len(long) < 3400 {
		long += rand.Text()
	}
	eachDatabase(t, func(t *testing.T, open func(*testing.T) *sqlstore.Store) {
		for _, user := range []string{"\xff", "%FF%00%0A", long} {
			s, x := open(t), sampleOf("sip:"+user+"@example.org")
			x.put(t, s)
			x.assertAlone(t, s)
		}
	})
}

func TestStoredNamespaceOpens(t *testing.T) {
	path := filepath.Join(t.TempDir(), "consent.db")
	require.NoError(t, os.WriteFile(path, readFixture(t, "namespace.db"), 0o600))
	s := newStore(t, testdb.Connect(t, "sqlite", sqlstore.SQLiteDSN(path)), sqlstore.SQLite)
	sampleOf("sip:bob@example.org").assertAlone(t, s.In("acme"))
}
