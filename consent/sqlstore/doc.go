// Package sqlstore keeps a consent relay's state in SQLite or PostgreSQL.
//
// SQLite needs no server and suits one node. PostgreSQL lets several relays act as one. The package
// uses database/sql and links no driver, so import the one that you want: it is tested with
// modernc.org/sqlite, github.com/mattn/go-sqlite3 and github.com/jackc/pgx/v5/stdlib.
//
//	db, err := sql.Open("sqlite", sqlstore.SQLiteDSN("consent.db"))
//	store, err := sqlstore.New(ctx, db, sqlstore.SQLite)
//
// [New] creates the tables, whose names start with "consent_", or brings them up to date. The
// [Store] is a relay.Store, and also has the stores of packages xcap and mailbox. It caches
// nothing: a change is committed when its method returns, and every node sees it at once.
package sqlstore
