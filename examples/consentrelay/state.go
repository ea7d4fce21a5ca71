package main

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"sync/atomic"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/internal/server/statedir"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func (s *service) openState() (err error) {
	if s.state, err = statedir.Open(s.stateDir); err != nil {
		return inFlag("-state", err)
	}
	s.keys = seal.NewKeyring()
	return s.load()
}

// load reads the files that may change while the service runs. After an error, all stays as it was.
func (s *service) load() error {
	httpsPair, err := s.httpsPair.Load(s.state.TLS)
	if err != nil {
		return inFlag("-https-cert", err)
	}
	tlsPair, err := s.tlsPair.Load(s.state.TLS)
	if err != nil {
		return inFlag("-tls-cert", err)
	}
	users := new(relay.Users)
	if s.usersFile != "" {
		if users, err = relay.LoadUsers(s.usersFile, s.domain); err != nil {
			return inFlag("-users", err)
		}
	}
	if err := s.state.LoadKeyring(s.keys); err != nil {
		return inFlag("-state", err)
	}
	s.httpsCert.Store(&httpsPair)
	s.tlsCert.Store(&tlsPair)
	s.users.Store(users)
	return nil
}

func (s *service) openDatabase(ctx context.Context) (err error) {
	flag, driver, name, dialect := "-db", "pgx", s.dbURL, sqlstore.PostgreSQL
	if s.dbURL == "" {
		// The file says who knows whom, and SQLite would let everyone read it.
		file, err := os.OpenFile(s.state.Path("consent.db"), os.O_CREATE|os.O_WRONLY, 0o600)
		if err == nil {
			err = file.Close()
		}
		if err != nil {
			return inFlag("-state", err)
		}
		flag, driver, name, dialect = "-state", "sqlite", sqlstore.SQLiteDSN(file.Name()), sqlstore.SQLite
	}
	if s.db, err = sql.Open(driver, name); err != nil {
		return inFlag(flag, err)
	}
	const connections = 16
	s.db.SetMaxOpenConns(connections)
	s.db.SetMaxIdleConns(connections)
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	if s.store, err = sqlstore.New(ctx, s.db, dialect); err == nil {
		err = s.store.CheckKeys(ctx, s.keys)
	}
	if errors.Is(err, sqlstore.ErrOtherKeys) {
		// Grants and denials still hold, so the lists are worth serving.
		s.logger.Error("URIs that were sent under the other keys do not work here: restore seal-keys.txt in -state", "error", err)
	} else if err != nil {
		return errors.Join(inFlag(flag, err), s.db.Close())
	}
	return nil
}

// directory is the latest content of the -users file.
type directory struct {
	atomic.Pointer[relay.Users]
}

func (d *directory) Account(ctx context.Context, username string) (relay.Account, bool, error) {
	return d.Load().Account(ctx, username)
}

func (d *directory) check(username, password string) bool { return d.Load().Check(username, password) }
func (d *directory) contains(id sipmsg.Identity) bool     { return d.Load().Contains(id) }
