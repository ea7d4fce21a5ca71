package main

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/screening/redisstore"
)

func (s *screen) setUpEngine() error {
	if !s.analytics {
		return nil
	}
	stores, err := s.stores("analytics")
	if err != nil {
		return err
	}
	engine, err := analytics.New(analytics.Config{Thresholds: s.thresholds, Store: stores[len(stores)-1], Logger: s.logger})
	if err != nil {
		return err
	}
	s.keepInStep("analytics", engine)
	s.scoring.engine = engine
	s.policy.Steps = append(s.policy.Steps, engine)
	s.policy.Overrides = append(s.policy.Overrides, engine.Reported())
	s.meterScores()
	if !s.proxies() && s.admin == "" { // a PBX may post them to the API
		s.logger.Warn("without -next no call's end is seen, so analytics judges by little more than the request")
	}
	return nil
}

func (s *screen) setUpEmergencyLog() error {
	if !s.seesOutward() && s.redis == "" {
		return nil
	}
	stores, err := s.stores("emergency")
	if err != nil {
		return err
	}
	log, err := analytics.NewEmergencyLog(analytics.EmergencyConfig{Stores: stores, Logger: s.logger})
	if err != nil {
		return err
	}
	s.keepInStep("emergency", log)
	s.policy.EmergencyLog = log
	return nil
}

// stores returns a log in -state, and after it one in -redis if that is given.
func (s *screen) stores(name string) ([]analytics.Store, error) {
	stores := []analytics.Store{analytics.NewFileStore(s.state.Path(name + ".state"))}
	if s.redis == "" {
		return stores, nil
	}
	shared, err := redisstore.Open(s.redis, redisstore.Config{Key: namespace + ":" + name})
	if err != nil {
		return nil, inFlag("-redis", err)
	}
	s.closers = append(s.closers, shared.Close)
	return append(stores, shared), nil
}

type stored interface {
	Sync(ctx context.Context) error
	Run(ctx context.Context)
	Stats() analytics.Stats
}

// keepInStep loads a state, and stores it until the later closers have ended the last calls.
func (s *screen) keepInStep(name string, state stored) {
	loading, cancel := context.WithTimeout(s.ctx, 2*time.Second)
	defer cancel()
	_ = state.Sync(loading) // it logs a failure, and Run tries again

	running, stop := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		state.Run(running)
	}()
	s.closers = append(s.closers, func() error {
		stop()
		<-done
		return nil
	})

	s.meters.gauge(name+"_numbers", "Records of numbers in the "+name+" state.", func() int { return state.Stats().Numbers })
	counter := func(suffix, help string, read func() float64) {
		promauto.With(s.meters.registry).NewCounterFunc(prometheus.CounterOpts{Namespace: namespace, Name: name + suffix, Help: help}, read)
	}
	counter("_store_failures_total", "Exchanges with the store that failed.", func() float64 { return float64(state.Stats().Failures) })
	counter("_store_dropped_total", "Events that the store never got.", func() float64 { return float64(state.Stats().Dropped) })
}

func (s *screen) meterScores() {
	meters := promauto.With(s.meters.registry)
	scores := meters.NewHistogram(prometheus.HistogramOpts{
		Namespace: namespace, Name: "score", Help: "The scores of the calls that no list or report decided.", Buckets: prometheus.LinearBuckets(9, 10, 10),
	})
	reasons := meters.NewCounterVec(prometheus.CounterOpts{
		Namespace: namespace, Name: "score_reasons_total", Help: "Calls whose score had a reason, by what the score called for.",
	}, []string{"reason", "severity"})
	s.observers = append(s.observers, func(_ context.Context, d sipguard.Decision) {
		if d.Rule != analytics.RuleScore && d.Rule != sipguard.RuleStranger {
			return
		}
		scores.Observe(float64(d.Score))
		for _, reason := range d.Reasons {
			reasons.WithLabelValues(reason.Name, d.Severity.String()).Inc()
		}
	})
}
