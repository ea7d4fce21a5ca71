package main

import (
	"errors"
	"flag"

	"github.com/sipguard/sipguard/internal/server/admin"
	"github.com/sipguard/sipguard/internal/server/httpserver"
	"github.com/sipguard/sipguard/internal/server/reload"
	"github.com/sipguard/sipguard/screening/subscriber"
)

type adminOptions struct {
	admin, db, appealHook    string
	journalDays, journalRows int
	defaultLevel             subscriber.Level
}

func (o *options) registerAdmin(flags *flag.FlagSet) {
	flags.StringVar(&o.admin, "admin", "", "serve the API and the operator's page by HTTPS at `ADDR`; turns the journal and appeals on")
	flags.StringVar(&o.db, "db", "", "keep subscribers, the journal and appeals in PostgreSQL at `URL` (default: SQLite in -state)")
	flags.StringVar(&o.appealHook, "appeal-hook", "", "post each new appeal as JSON to `URL`")
	flags.IntVar(&o.journalDays, "journal-days", 28, "keep the journal's rows for `N` days")
	flags.IntVar(&o.journalRows, "journal-rows", 1_000_000, "keep at most `N` rows in the journal")
	flags.TextVar(&o.defaultLevel, "default-level", subscriber.LevelBlock, "the most that analytics may do to a subscriber who has not chosen: `off|label|challenge|block`")
}

func (o *options) validateAdmin() error {
	switch {
	case o.journalDays < 1 || o.journalDays > 36500:
		return errors.New("-journal-days must be between 1 and 36500")
	case o.journalRows < 1:
		return errors.New("-journal-rows must be at least 1")
	}
	return nil
}

func (o *options) keepsRecords() bool { return o.admin != "" || o.db != "" }

func (o *options) adminNeeds() []need {
	return []need{{"appeal-hook journal-days journal-rows default-level", "-admin or -db", o.keepsRecords()}}
}

func (s *screen) serveAdmin() error {
	if !s.keepsRecords() {
		return nil
	}
	s.records.Blocker = s.blocker
	// A node that only shares -db must learn of revocations too.
	tickets, err := s.followTickets()
	if err != nil || s.admin == "" {
		return err
	}
	token, err := reload.Value(&s.files, "-state", func() (string, error) { return admin.LoadToken(s.state) })
	if err != nil {
		return err
	}
	certificate, err := s.serverCertificate("-https-cert", s.httpsPair)
	if err != nil {
		return err
	}
	server, err := httpserver.Listen(s.admin, httpserver.Config{Certificate: certificate, MaxConns: 512, Logger: s.logger})
	if err != nil {
		return inFlag("-admin", err)
	}
	config := admin.Config{
		Records: &s.records.Records, Guard: s.guard, DryRun: s.dryRun, Tickets: tickets,
		Token: token, Keys: s.keys, Logger: s.logger,
	}
	if s.scoring.engine != nil {
		config.Retract = s.scoring.engine.Retract
	}
	s.group.Go(func() error { return server.Serve(s.ctx, admin.New(config)) })
	s.logger.Info("the operator's page is up", "url", "https://"+server.Addr()+"/", "token_file", s.state.Path("admin-token"))
	return nil
}

func (s *screen) followTickets() (*admin.Tickets, error) {
	if s.ticketKeys == nil {
		return nil, nil
	}
	tickets := admin.NewTickets(s.ticketKeys, s.records.pool, s.records.dialect, s.logger)
	return tickets, s.follow(tickets)
}
