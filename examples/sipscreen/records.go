package main

import (
	"context"
	"database/sql"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/sipguard/sipguard/internal/server/admin"
	"github.com/sipguard/sipguard/internal/server/admin/keycheck"
	"github.com/sipguard/sipguard/internal/server/database"
	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/screening/redress"
	"github.com/sipguard/sipguard/screening/sqlstore"
	"github.com/sipguard/sipguard/screening/subscriber"
)

// records holds the subscribers, the journal and the appeals.
type records struct {
	admin.Records
	pool    *sql.DB
	dialect sqlbase.Dialect
}

func (s *screen) setUpRecords() (err error) {
	if !s.keepsRecords() {
		return nil
	}
	r := &s.records
	if r.pool, r.dialect, err = database.Open(s.db, s.state.Path("screening.db"), s.logger); err != nil {
		return s.inDatabase(err)
	}
	s.closers = append(s.closers, r.pool.Close)
	store := sqlstore.NewLazy(r.pool, sqlstore.Dialect(r.dialect))
	r.Plan = s.plan
	r.Book, err = subscriber.New(store.Subscribers(""), subscriber.Config{
		Plan: s.plan, DefaultLevel: s.defaultLevel, AllowProof: s.policy.AllowProof, Logger: s.logger,
	})
	if err != nil {
		return err
	}
	r.Journal, err = journal.New(store.Journal(""), journal.Config{
		Retention: time.Duration(s.journalDays) * 24 * time.Hour, MaxRows: s.journalRows, Logger: s.logger,
	})
	if err != nil {
		return err
	}
	if r.Desk, err = s.newDesk(store.Appeals("")); err != nil {
		return err
	}
	s.policy.Overrides, s.policy.Ceiling = append(s.policy.Overrides, r.Book, r.Desk), r.Book.Ceiling
	s.observers = append(s.observers, r.Journal.Observe)
	s.meterRecords()
	if err := s.follow(r.Book); err != nil {
		return err
	}
	s.runUntilClosed(r.Journal.Run)
	if err := s.follow(r.Desk); err != nil || s.db == "" {
		return err
	}
	check := keycheck.New(s.keys, r.pool, r.dialect, s.logger)
	s.meters.gauge("nodes_with_other_keys", "Nodes on -db that seal with a key that this one lacks.", check.Foreign)
	return s.follow(check)
}

func (s *screen) newDesk(store redress.Store) (*redress.Desk, error) {
	config := redress.Config{Complete: s.records.Complete, Logger: s.logger}
	if s.scoring.engine != nil {
		config.Forgive = s.scoring.engine.Forgive
	}
	if s.appealHook != "" {
		hook, err := admin.NewHook(s.appealHook, s.logger)
		if err != nil {
			return nil, inFlag("-appeal-hook", err)
		}
		config.OnAppeal = hook.Tell
		s.runUntilClosed(hook.Run)
	}
	return redress.New(store, config)
}

// A follower keeps in memory what the database holds.
type follower interface {
	Sync(context.Context) error
	Run(context.Context)
}

// follow reads the database now and from then on. A server that is away must not keep calls out.
func (s *screen) follow(f follower) error {
	if err := f.Sync(s.ctx); database.IsOutage(err) {
		s.logger.Error("the database does not answer, starting without what it holds", "error", err)
	} else if err != nil {
		return s.inDatabase(err)
	}
	s.runUntilClosed(f.Run)
	return nil
}

// runUntilClosed has run end before the database is closed.
func (s *screen) runUntilClosed(run func(context.Context)) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		run(s.ctx)
	}()
	s.closers = append(s.closers, func() error {
		<-done
		return nil
	})
}

func (s *screen) inDatabase(err error) error {
	if s.db != "" {
		return inFlag("-db", err)
	}
	return inFlag(s.state.Path("screening.db"), err)
}

func (s *screen) meterRecords() {
	r := &s.records
	s.meters.gauge("subscribers", "Subscribers who have chosen something.", func() int { return r.Book.Stats().Subscribers })
	s.meters.gauge("appeals_pending", "Appeals that wait for a decision.", func() int { return r.Desk.Stats().Pending })
	s.meters.gauge("oldest_appeal_age_seconds", "How long the oldest pending appeal has waited.", func() int { return int(r.Desk.Stats().OldestAge.Seconds()) })
	counter := func(name, help string, read func() int64) {
		opts := prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}
		promauto.With(s.meters.registry).NewCounterFunc(opts, func() float64 { return float64(read()) })
	}
	counter("journal_rows_total", "Rows begun in the journal.", func() int64 { return r.Journal.Stats().Rows })
	counter("journal_folded_total", "Calls folded into a like call's row.", func() int64 { return r.Journal.Stats().Folded })
	counter("journal_dropped_total", "Calls that a flood or an outage left without a row.", func() int64 { return r.Journal.Stats().Dropped })
	counter("journal_evicted_total", "Rows deleted early to stay under -journal-rows.", func() int64 { return r.Journal.Stats().Evicted })
	counter("database_failures_total", "Failed exchanges with the database of subscribers, calls and appeals.", func() int64 {
		return r.Book.Stats().Failures + r.Journal.Stats().Failures + r.Desk.Stats().Failures
	})
}
