package main

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/server/httpserver"
	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/sipmsg"
)

const namespace = "sipguard"

type meters struct {
	registry       *prometheus.Registry
	decisions      *prometheus.CounterVec
	lastDecision   atomic.Pointer[decisionCounter]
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
	labels := decisionLabels{rule: d.Rule, action: d.Verdict.Action, reason: d.Verdict.Reason}
	if d.Verdict.Action == sipmsg.Answer {
		labels.code = d.Verdict.Reply.Code
	}
	if !d.Caller.Identity.IsZero() {
		labels.proof = d.Caller.Proof.String()
	}
	// A flood is one decision over and over, and Prometheus takes long to find a counter.
	last := m.lastDecision.Load()
	if last == nil || last.labels != labels {
		var code string
		if labels.code != 0 {
			code = strconv.Itoa(labels.code)
		}
		last = &decisionCounter{labels, m.decisions.WithLabelValues(string(labels.rule), labels.action.String(), code, labels.reason, labels.proof)}
		m.lastDecision.Store(last)
	}
	last.Inc()
}

type decisionLabels struct {
	rule          sipguard.Rule
	action        sipmsg.Action
	code          int
	reason, proof string
}

type decisionCounter struct {
	labels decisionLabels
	prometheus.Counter
}

func (m *meters) gauge(name, help string, read func() int) {
	opts := prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help}
	promauto.With(m.registry).NewGaugeFunc(opts, func() float64 { return float64(read()) })
}

func (m *meters) counter(name, help string, read func() uint64) {
	opts := prometheus.CounterOpts{Namespace: namespace, Name: name + "_total", Help: help}
	promauto.With(m.registry).NewCounterFunc(opts, func() float64 { return float64(read()) })
}

// watch exports the figures of the call path.
func (m *meters) watch(p *proxy.Proxy, nexts []sipmsg.URI) {
	factory := promauto.With(m.registry)
	counter := func(name, help string, read func(proxy.Stats) uint64) {
		m.counter(name, help, func() uint64 { return read(p.Stats()) })
	}
	counter("retransmissions", "Copies of a request that were not judged again.", func(s proxy.Stats) uint64 { return s.Repeated })
	counter("unreadable_messages", "Messages that were not understood.", func(s proxy.Stats) uint64 { return s.Unreadable })
	counter("not_admitted", "Requests from outside -admit.", func(s proxy.Stats) uint64 { return s.NotAdmitted })
	counter("bans", "Times that a source was banned for passing -rate.", func(s proxy.Stats) uint64 { return s.Bans })
	counter("rate_limited", "Requests from a banned source.", func(s proxy.Stats) uint64 { return s.Limited })
	counter("overloaded", "Requests that got 503 past -max-pending.", func(s proxy.Stats) uint64 { return s.Overloaded })
	m.gauge("pending_requests", "Requests that await their final response.", func() int { return p.Stats().Pending })
	if len(nexts) == 0 {
		return
	}
	counter("failovers", "Times that a request went on to another hop.", func(s proxy.Stats) uint64 { return s.Failovers })
	counter("udp_fallbacks", "Large requests that went by UDP after TCP had failed.", func(s proxy.Stats) uint64 { return s.UDPFallbacks })
	counter("dialog_file_errors", "Failures to read or write the dialogs that must outlive a restart.", func(s proxy.Stats) uint64 { return s.DialogFileErrors })
	m.gauge("dialogs", "Dialogs that lead through the proxy.", func() int { return p.Stats().Dialogs })
	for i, next := range nexts {
		if slices.Index(nexts, next) < i {
			continue
		}
		opts := prometheus.GaugeOpts{Namespace: namespace, Name: "next_up", Help: "1 while a next hop answers.", ConstLabels: prometheus.Labels{"next": next.String()}}
		factory.NewGaugeFunc(opts, func() float64 {
			if p.Stats().Up[i] {
				return 1
			}
			return 0
		})
	}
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
	mux.Handle("GET /healthz", httpserver.Probe())
	mux.Handle("GET /readyz", httpserver.Probe(s.meters.ready, s.certificates.Ready, s.nextAnswers))
	s.group.Go(func() error { return server.Serve(s.ctx, mux) })
	return nil
}

func (s *screen) nextAnswers(context.Context) error {
	if up := s.proxy.Stats().Up; len(up) > 0 && !slices.Contains(up, true) {
		return errors.New("no next hop answers")
	}
	return nil
}
