package main

import (
	"context"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/server/httpserver"
	"github.com/sipguard/sipguard/sipmsg"
)

const namespace = "sipguard"

type meters struct {
	registry       *prometheus.Registry
	decisions      *prometheus.CounterVec
	reloadFailures prometheus.Gauge
	ready          func(context.Context) error
}

func newMeters() *meters {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return &meters{
		registry: registry,
		decisions: promauto.With(registry).NewCounterVec(prometheus.CounterOpts{
			Namespace: namespace, Name: "decisions_total", Help: "Requests outside a dialog, by what was decided and why.",
		}, []string{"rule", "action", "code", "reason", "proof"}),
		reloadFailures: promauto.With(registry).NewGauge(prometheus.GaugeOpts{
			Namespace: namespace, Name: "reload_failures", Help: "Files that the last reload could not read.",
		}),
		ready: func(context.Context) error { return nil },
	}
}

// observe counts a decision. No label holds a sender's text, so no sender can add a time series.
func (m *meters) observe(_ context.Context, d sipguard.Decision) {
	var code, proof string
	if d.Verdict.Action == sipmsg.Answer {
		code = strconv.Itoa(d.Verdict.Reply.Code)
	}
	if !d.Caller.Identity.IsZero() {
		proof = d.Caller.Proof.String()
	}
	m.decisions.WithLabelValues(string(d.Rule), d.Verdict.Action.String(), code, d.Verdict.Reason, proof).Inc()
}

func (m *meters) gauge(name, help string, read func() int) {
	opts := prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help}
	promauto.With(m.registry).NewGaugeFunc(opts, func() float64 { return float64(read()) })
}

func (s *screen) serveMetrics() error {
	if s.metrics == "" {
		return nil
	}
	server, err := httpserver.Listen(s.metrics, httpserver.Config{MaxConns: 64, Logger: s.logger})
	if err != nil {
		return inFlag("-metrics", err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.meters.registry, promhttp.HandlerOpts{}))
	// Listed callers get through while Redis is down, so only readiness depends on it.
	mux.Handle("GET /healthz", probe(func(context.Context) error { return nil }))
	mux.Handle("GET /readyz", probe(s.meters.ready))
	s.group.Go(func() error { return server.Serve(s.ctx, mux) })
	return nil
}

func probe(check func(context.Context) error) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) {
		ctx, cancel := context.WithTimeout(req.Context(), time.Second)
		defer cancel()
		if err := check(ctx); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ok\n") // a prober that has left needs no answer
	}
}
