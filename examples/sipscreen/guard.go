package main

import (
	"context"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

func (s *screen) setUpGuard() (err error) {
	config := s.policy
	config.Emergency, config.Exempt, config.Trust = s.emergency, isPing, s.trusted
	config.DryRun, config.Logger = s.dryRun, s.decisionLogger()
	config.Observe = func(ctx context.Context, d sipguard.Decision) {
		s.meters.observe(ctx, d)
		for _, observe := range s.observers {
			observe(ctx, d)
		}
	}
	if s.viprKeys != "" {
		if config.Tickets, err = s.border(); err != nil {
			return err
		}
		config.NeedsTicket = onTrunk
	}
	s.guard, err = sipguard.New(s.rejection(), config)
	s.talk.learner.Store(s.guard)
	return err
}

// decisionLogger folds the Guard's warnings, which a failing store brings for each call, unless the
// operator has asked for every decision.
func (s *screen) decisionLogger() *slog.Logger {
	if s.logger.Enabled(s.ctx, slog.LevelInfo) {
		return s.logger
	}
	folder := intake.Fold(s.logger)
	s.group.Go(func() error {
		for ticks := time.Tick(time.Second); ; {
			select {
			case now := <-ticks:
				folder.Flush(now)
			case <-s.ctx.Done():
				return nil
			}
		}
	})
	return slog.New(folder)
}

// filter returns the Guard inside its wrappers.
func (s *screen) filter() sipmsg.Filter {
	var filter sipmsg.Filter = s.guard
	for _, wrap := range s.wrappers {
		filter = wrap(filter)
	}
	return filter
}

func (s *screen) border() (*vipr.Border, error) {
	keys, err := vipr.LoadKeyring(s.viprKeys, vipr.KeyringConfig{})
	if err != nil {
		return nil, inFlag("-vipr-keys", err)
	}
	s.ticketKeys = keys
	s.files.Add("-vipr-keys", func() error { return keys.Reload(s.viprKeys) })
	return vipr.NewBorder(keys, vipr.BorderConfig{Logger: s.logger})
}

func onTrunk(req sipmsg.Request) bool {
	return req.Origin().Transport.Secure()
}

// isPing reports whether a neighbour only asks if this server is up. That rings no phone.
func isPing(req sipmsg.Request) bool {
	if req.Method() != "OPTIONS" || onTrunk(req) {
		return false
	}
	uri, err := sipmsg.ParseURI(req.RequestURI())
	return err == nil && uri.Host() != "" && uri.User() == ""
}
