package sqlstore_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"os"
	"path/filepath"

	_ "modernc.org/sqlite"

	"github.com/sipguard/sipguard/screening/sqlstore"
	"github.com/sipguard/sipguard/screening/subscriber"
	"github.com/sipguard/sipguard/sipmsg"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func Example() {
	ctx, dir := context.Background(), must(os.MkdirTemp("", "screening"))
	defer func() { _ = os.RemoveAll(dir) }()
	db := must(sql.Open("sqlite", sqlstore.SQLiteDSN(filepath.Join(dir, "screening.db"))))
	defer func() { _ = db.Close() }()
	store := must(sqlstore.New(ctx, db, sqlstore.SQLite))

	alice := sipmsg.MustParseIdentity("+12025550100")
	fmt.Println(store.Subscribers("acme").Put(ctx, alice, subscriber.Settings{Level: subscriber.LevelOff}))
	for _, tenant := range []string{"acme", "globex"} {
		book := must(subscriber.New(store.Subscribers(tenant), subscriber.Config{}))
		err := book.Sync(ctx)
		fmt.Println(tenant, book.Get(alice).Level, err)
	}
	// Output:
	// <nil>
	// acme off <nil>
	// globex block <nil>
}
