// Package certwatch keeps the example servers from serving a TLS certificate that clients would
// refuse, and tells the operator in good time.
package certwatch

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sipguard/sipguard/internal/server/reload"
)

// notice is how long before a certificate's end the warnings begin.
const notice = 14 * 24 * time.Hour

// Check refuses a certificate that has expired or is not yet valid. The rest of its chain is left to
// clients, which may have another way to a root.
func Check(pair tls.Certificate) error {
	return valid(pair.Leaf)
}

func valid(leaf *x509.Certificate) error {
	switch now := time.Now(); {
	case now.After(leaf.NotAfter):
		return fmt.Errorf("the certificate expired at %s: renew it", leaf.NotAfter.UTC().Format(time.RFC3339))
	case now.Before(leaf.NotBefore):
		return fmt.Errorf("the certificate is not valid before %s: check the clock", leaf.NotBefore.UTC().Format(time.RFC3339))
	}
	return nil
}

// A Watch holds the certificate that each flag has named. It is a Prometheus collector of their
// expiry, and is safe for concurrent use.
type Watch struct {
	logger *slog.Logger
	expiry *prometheus.Desc
	pairs  sync.Map // of *tls.Certificate, by flag
}

// New returns an empty watch.
func New(logger *slog.Logger) *Watch {
	return &Watch{logger: logger, expiry: prometheus.NewDesc("sipguard_tls_certificate_expiry_seconds",
		"When the certificate that is served expires, in seconds since 1970.", []string{"flag"}, nil)}
}

// Set puts a certificate in use. Call [Check] first.
func (w *Watch) Set(flag string, pair tls.Certificate) {
	w.pairs.Store(flag, &pair)
	w.warn(flag, pair.Leaf)
}

// Follow puts in use the certificate that read returns, now and at each reload, and returns a function
// that gives the latest. One that is not valid is an error, and leaves the old one in use. Listeners
// that share a flag share its certificate.
func (w *Watch) Follow(files *reload.Files, flag string, read func() (tls.Certificate, error)) (func() *tls.Certificate, error) {
	latest := func() *tls.Certificate {
		value, _ := w.pairs.Load(flag)
		pair, _ := value.(*tls.Certificate)
		return pair
	}
	if latest() != nil {
		return latest, nil
	}
	return latest, files.Load(flag, func() error {
		pair, err := read()
		if err == nil {
			err = Check(pair)
		}
		if err == nil {
			w.Set(flag, pair)
		}
		return err
	})
}

func (w *Watch) leaves(yield func(string, *x509.Certificate) bool) {
	w.pairs.Range(func(flag, pair any) bool { return yield(flag.(string), pair.(*tls.Certificate).Leaf) })
}

// Ready fails once a certificate in use has expired.
func (w *Watch) Ready(context.Context) (err error) {
	for flag, leaf := range w.leaves {
		if fault := valid(leaf); fault != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", flag, fault))
		}
	}
	return err
}

// Run repeats the warnings twice a day, and returns nil when ctx ends.
func (w *Watch) Run(ctx context.Context) error {
	for ticks := time.Tick(12 * time.Hour); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-ticks:
			for flag, leaf := range w.leaves {
				w.warn(flag, leaf)
			}
		}
	}
}

func (w *Watch) warn(flag string, leaf *x509.Certificate) {
	if err := valid(leaf); err != nil {
		w.logger.Error("clients refuse the TLS certificate", "flag", flag, "error", err)
	} else if time.Until(leaf.NotAfter) <= notice {
		w.logger.Warn("the TLS certificate expires soon: renew it, and send SIGHUP", "flag", flag, "expires", leaf.NotAfter)
	}
}

// Describe implements [prometheus.Collector].
func (w *Watch) Describe(to chan<- *prometheus.Desc) { to <- w.expiry }

// Collect implements [prometheus.Collector].
func (w *Watch) Collect(to chan<- prometheus.Metric) {
	for flag, leaf := range w.leaves {
		to <- prometheus.MustNewConstMetric(w.expiry, prometheus.GaugeValue, float64(leaf.NotAfter.Unix()), flag)
	}
}
