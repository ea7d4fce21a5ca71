// Consentrelay is a list service that asks first: it passes calls and messages on only to those who
// have agreed (RFC 5360).
//
//	consentrelay -domain example.com -users users.txt -next sip:192.0.2.10 -trust 192.0.2.10
//
// Users keep their lists by XCAP. The list "friends" in
// /xcap-root/resource-lists/users/sip:alice@example.com/index is reached at sip:friends@example.com.
// It is also those users' registrar and mailbox. SIGHUP reloads the users, keys and certificates.
// docs/consentrelay.md describes every flag.
package main

import (
	"context"
	"errors"
	"flag"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard/internal/server/sipnode"
)

func main() {
	opts, err := parseFlags(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	}
	if err != nil {
		os.Exit(2)
	}
	logger := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: opts.logLevel}))
	sipnode.LogAtDebug(logger)
	sipnode.LiftSizeLimit()
	if err := run(opts, logger); err != nil {
		logger.Error("stopped", "error", err)
		os.Exit(1)
	}
}

func run(opts *options, logger *slog.Logger) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)

	s := &service{options: opts, logger: logger}
	if err := s.openState(); err != nil {
		return err
	}
	if err := s.openDatabase(ctx); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.db.Close()) }()
	if err := s.listen(); err != nil {
		return err
	}
	if err := s.assemble(ctx); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	if err := s.watch(ctx, group); err != nil {
		return err
	}
	s.start(ctx, group)
	if opts.usersFile == "" {
		logger.Warn("nobody can keep a list: give -users a file with lines of user:password")
	}
	logger.Info("ready", "sip", s.node.Addr, "xcap", s.baseURL+"/xcap-root", "domain", s.domain, "state", s.stateDir)
	for {
		select {
		case <-hangups:
			if err := s.reload(ctx); err != nil {
				logger.Error("not reloaded", "error", err)
			} else {
				logger.Info("reloaded")
			}
		case <-ctx.Done():
			logger.Info("stopping")
			return group.Wait()
		}
	}
}
