package main

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/server/certwatch"
	"github.com/sipguard/sipguard/internal/server/httpserver"
	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/server/reload"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/server/statedir"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/vipr"
)

// A screen is the running server. Each step of start fills in some fields for the steps after it.
type screen struct {
	*options
	logger *slog.Logger
	ctx    context.Context
	group  *errgroup.Group

	state   *statedir.Dir
	keys    *seal.Keyring
	web     *httpserver.Server
	pages   *http.ServeMux
	baseURL string
	sockets *sipnode.Sockets
	proxy   *proxy.Proxy
	meters  *meters

	// sipgo stands behind the proxy, for the calls that we answer ourselves.
	loopback *proxy.Loopback
	node     *sipnode.Node

	certificates *certwatch.Watch

	fetcher fetch.Source
	trusted sipmsg.Trust
	blocker *jwscard.Blocker
	talk    talk
	plan    *dialplan.Plan
	scoring scoring
	records records

	ticketKeys *vipr.Keyring // nil without -vipr-keys

	policy    sipguard.Config // what the steps have put together for the Guard
	observers []func(context.Context, sipguard.Decision)
	guard     *sipguard.Guard

	// Each wrapper goes around the filter of incoming requests, the first one innermost.
	wrappers []func(sipmsg.Filter) sipmsg.Filter

	files   reload.Files
	closers []func() error
}

func start(ctx context.Context, opts *options, logger *slog.Logger) (*screen, error) {
	s := &screen{options: opts, logger: logger, pages: http.NewServeMux(), meters: newMeters()}
	s.group, s.ctx = errgroup.WithContext(ctx)
	for _, step := range []func() error{
		s.openState, s.listen, s.setUpLists, s.setUpTrust, s.setUpAnalytics, s.setUpRecords, s.setUpBlocker, s.setUpMedia,
		s.setUpTreatments, s.setUpGuard, s.route, s.serveAdmin, s.serveMetrics,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	s.group.Go(func() error { return s.web.Serve(s.ctx, s.pages) })
	sockets := s.afterClosers()
	s.node.Start(sockets, s.group)
	s.group.Go(func() error { return s.proxy.Serve(sockets) })
	return s, nil
}

func (s *screen) reload() {
	failures := s.files.Reload(s.logger)
	s.meters.reloadFailures.Set(float64(failures))
	s.logger.Info("reloaded", "failures", failures)
}

var inFlag = statedir.InFlag

// afterClosers returns a context that ends after s.ctx, once the closers have run. Calls that are
// ringing or playing need the SIP sockets for their last message.
func (s *screen) afterClosers() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	s.group.Go(func() (err error) {
		defer cancel()
		<-s.ctx.Done()
		for _, closer := range slices.Backward(s.closers) {
			err = errors.Join(err, closer())
		}
		return err
	})
	return ctx
}
