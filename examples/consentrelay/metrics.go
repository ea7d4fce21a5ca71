package main

import (
	"context"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/internal/server/httpserver"
)

func newEventCounter() *prometheus.CounterVec {
	return prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "sipguard_consent_events_total", Help: "Changes to permissions, and copies of messages that were not delivered.",
	}, []string{"reason", "state"})
}

func (s *service) count(_ context.Context, e relay.Event) {
	s.events.WithLabelValues(e.Reason, string(e.State)).Inc()
}

// watch runs what looks after the server: the warnings, the revocation lists and -metrics.
func (s *service) watch(ctx context.Context, group *errgroup.Group) error {
	group.Go(func() error { return s.certificates.Run(ctx) })
	if s.authorities != nil {
		group.Go(func() error { s.authorities.Revocations.Run(ctx); return nil })
	}
	if s.metrics == "" {
		return nil
	}
	server, err := httpserver.Listen(s.metrics, httpserver.Config{MaxConns: 64, Logger: s.logger})
	if err != nil {
		return inFlag("-metrics", err)
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(s.events, s.certificates, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.Handle("GET /healthz", httpserver.Probe())
	mux.Handle("GET /readyz", httpserver.Probe(s.db.PingContext, s.certificates.Ready))
	group.Go(func() error { return server.Serve(ctx, mux) })
	return nil
}
