//go:build cgo

// Package sqlite3 checks the SQL stores on the most used SQLite driver, which needs cgo.
package sqlite3

import (
	"database/sql"
	"path/filepath"
	"testing"

	_ "github.com/mattn/go-sqlite3"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/consent/storetest"
	"github.com/sipguard/sipguard/consent/xcap"
)

func open(t *testing.T) *sqlstore.Store {
	db, err := sql.Open("sqlite3", sqlstore.SQLiteDSN(filepath.Join(t.TempDir(), "consent.db")))
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	s, err := sqlstore.New(t.Context(), db, sqlstore.SQLite)
	require.NoError(t, err)
	return s
}

func TestConsentStoresOnMattnsDriver(t *testing.T) {
	storetest.Permissions(t, func(t *testing.T) relay.Store { return open(t) })
	storetest.Documents(t, func(t *testing.T) xcap.Store { return open(t).Documents() })
	storetest.Mailbox(t, func(t *testing.T) mailbox.Store { return open(t).Mailbox() })
}
