package certwatch_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/server/certwatch"
)

func TestCertificateIsWarnedOfAndThenNotReady(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const day = 24 * time.Hour
		after := func(d time.Duration) (log string, ready error) {
			var text strings.Builder
			w := certwatch.New(slog.New(slog.NewTextHandler(&text, nil)))
			w.Set("-tls-cert", tls.Certificate{Leaf: &x509.Certificate{NotAfter: time.Now().Add(20 * day)}})
			ctx, cancel := context.WithTimeout(t.Context(), d)
			defer cancel()
			assert.NoError(t, w.Run(ctx))
			return text.String(), w.Ready(ctx)
		}
		log, ready := after(6*day - time.Hour)
		assert.Empty(t, log)
		assert.NoError(t, ready)
		log, ready = after(6*day + time.Hour)
		assert.Contains(t, log, "expires soon")
		assert.NoError(t, ready)
		log, ready = after(21 * day)
		assert.Contains(t, log, "level=ERROR")
		assert.ErrorContains(t, ready, "-tls-cert: the certificate expired")
	})
}
