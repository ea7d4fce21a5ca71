package sqlstore_test

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestNewerSchemaIsRefused(t *testing.T) {
	eachDialect(t, func(t *testing.T, dialect sqlstore.Dialect) {
		db := restoreFixture(t, dialect)
		_, err := db.Exec("INSERT INTO consent_schema VALUES (99)")
		require.NoError(t, err)
		_, err = sqlstore.New(t.Context(), db, dialect)
		assert.ErrorIs(t, err, sqlstore.ErrNewerSchema)
		assert.ErrorContains(t, err, "has version 99, and this release knows up to 2")
	})
}

func TestNodesStartTogetherAndAskEachRecipientOnce(t *testing.T) {
	eachDialect(t, func(t *testing.T, dialect sqlstore.Dialect) {
		db, keys := emptyDatabase(t, dialect), seal.NewKeyring()
		var sent atomic.Int32
		sender := sipmsg.SenderFunc(func(context.Context, sipmsg.Outgoing) (sipmsg.Response, error) {
			sent.Add(1)
			return sipmsg.NewResponse(sipmsg.Reply{Code: 200, Reason: "OK"})
		})
		var nodes sync.WaitGroup
		for range 4 {
			nodes.Go(func() {
				s, err := sqlstore.New(t.Context(), db, dialect)
				if !assert.NoError(t, err) {
					return
				}
				r, err := relay.New("example.com", s, keys, sender, relay.Config{Now: new(siptest.Clock).Now, Timeout: time.Minute})
				if !assert.NoError(t, err) {
					return
				}
				for i := range 20 {
					_, err := r.Add(t.Context(), relay.Addition{
						Owner: sipmsg.MustParseIdentity("sip:alice@example.com"), Target: sipmsg.MustParseIdentity("sip:friends@example.com"),
						Recipient: sipmsg.MustParseIdentity(fmt.Sprintf("sip:user%d@example.org", i)).URI(),
					})
					assert.NoError(t, err)
				}
				assert.NoError(t, r.Flush(t.Context()))
			})
		}
		nodes.Wait()
		assert.EqualValues(t, 20, sent.Load())
	})
}

func TestDamagedRowIsTheStoresFault(t *testing.T) {
	for _, damage := range []string{"state = 'maybe'", "uri = 'no uri'", "nonce = x'00'"} {
		db := restoreFixture(t, sqlstore.SQLite)
		_, err := db.Exec("UPDATE consent_permissions SET " + damage)
		require.NoError(t, err)
		found, err := newStore(t, db, sqlstore.SQLite).List(t.Context(), sipmsg.MustParseIdentity("sip:friends@example.com"))
		assert.ErrorContains(t, err, "damaged")
		assert.NotErrorIs(t, err, sipmsg.ErrMalformed)
		assert.Empty(t, found)
	}
}

func TestEndedCountersAreDeleted(t *testing.T) {
	eachDialect(t, func(t *testing.T, dialect sqlstore.Dialect) {
		db := restoreFixture(t, dialect)
		_, err := newStore(t, db, dialect).Count(t.Context(), "new", new(siptest.Clock).Now().AddDate(0, 0, 1), time.Hour)
		require.NoError(t, err)
		var rows int
		require.NoError(t, db.QueryRow("SELECT COUNT(*) FROM consent_counters").Scan(&rows))
		assert.Equal(t, 1, rows)
	})
}
