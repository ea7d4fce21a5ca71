package sqlstore_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"os"
	"path/filepath"

	_ "modernc.org/sqlite"

	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func Example() {
	dir, err := os.MkdirTemp("", "consent")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	// For several nodes: sql.Open("pgx", "postgres://...") and sqlstore.PostgreSQL.
	db, err := sql.Open("sqlite", sqlstore.SQLiteDSN(filepath.Join(dir, "consent.db")))
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	ctx := context.Background()
	store, err := sqlstore.New(ctx, db, sqlstore.SQLite)
	if err != nil {
		log.Fatal(err)
	}

	// The store and the keys go to relay.New, and belong together from then on.
	keys := seal.NewKeyring()
	fmt.Println(store.CheckKeys(ctx, keys))
	fmt.Println(store.CheckKeys(ctx, seal.NewKeyring()))
	// Output:
	// <nil>
	// sqlstore: the database was first used with other keys
}
