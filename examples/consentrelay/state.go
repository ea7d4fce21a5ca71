package main

import (
	"context"
	"crypto/tls"
	"errors"
	"sync/atomic"
	"time"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/internal/server/certwatch"
	"github.com/sipguard/sipguard/internal/server/database"
	"github.com/sipguard/sipguard/internal/server/statedir"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func (s *service) openState() (err error) {
	if s.state, err = statedir.Open(s.stateDir); err != nil {
		return inFlag("-state", err)
	}
	s.keys, s.certificates = seal.NewKeyring(), certwatch.New(s.logger)
	return s.load()
}

// load reads the files that may change while the service runs. After an error, all stays as it was.
func (s *service) load() error {
	httpsPair, err := s.loadPair("-https-cert", s.httpsPair)
	if err != nil {
		return err
	}
	var tlsPair tls.Certificate
	if s.tls != "" {
		if tlsPair, err = s.loadPair("-tls-cert", s.tlsPair); err != nil {
			return err
		}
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
	s.certificates.Set("-https-cert", httpsPair)
	if s.tls != "" {
		s.tlsCert.Store(&tlsPair)
		s.certificates.Set("-tls-cert", tlsPair)
	}
	s.users.Store(users)
	return nil
}

// reload is for SIGHUP. STIR's roots and lists stand apart from the other files, since a list may
// be out of reach for a while.
func (s *service) reload(ctx context.Context) error {
	err := s.load()
	if s.authorities != nil {
		err = errors.Join(err, inFlag("-stir-roots or -stir-crl", s.authorities.Reload(ctx)))
	}
	return err
}

// loadPair refuses a certificate that clients would.
func (s *service) loadPair(flag string, files statedir.PairFlags) (tls.Certificate, error) {
	pair, err := files.Load(s.state.TLS)
	if err == nil {
		err = certwatch.Check(pair)
	}
	return pair, inFlag(flag, err)
}

func (s *service) openDatabase(ctx context.Context) error {
	flag := "-db"
	if s.dbURL == "" {
		flag = "-state"
	}
	db, dialect, err := database.Open(s.dbURL, s.state.Path("consent.db"), s.logger)
	if err != nil {
		return inFlag(flag, err)
	}
	s.db = db
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	if s.store, err = sqlstore.New(ctx, s.db, sqlstore.Dialect(dialect)); err == nil {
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
