package jwscard_test

import (
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func TestLinksKeepWorkingWhileKeysRotate(t *testing.T) {
	keys := seal.NewKeyring()
	s := newSite(t, jwscard.BlockerConfig{Keys: keys})
	link := s.link()
	before, signedBefore := s.fetch(link), s.get(link).Body.String()

	next := s.ca.TLS("example.net")
	require.NoError(t, s.UseKey(next))
	keys.Rotate()

	after := s.fetch(link)
	assert.Equal(t, next.Certificate[0], after.Chain[0].Raw)
	assert.NotEqual(t, before.X5U, after.X5U)
	_, err := s.Open(link)
	assert.NoError(t, err)

	assert.Equal(t, http.StatusOK, s.get(before.X5U).Code)
	_, err = s.caller.Verify(t.Context(), signedBefore)
	assert.NoError(t, err)
}

func TestAddKeyServesAChainThatAnotherNodeSignsWith(t *testing.T) {
	here, there := newSite(t, jwscard.BlockerConfig{}), newSite(t, jwscard.BlockerConfig{})
	own, other := here.fetch(here.link()).X5U, there.fetch(there.link()).X5U
	require.NoError(t, here.AddKey(there.key))
	assert.Equal(t, there.get(other).Body, here.get(other).Body)

	for range 7 {
		require.NoError(t, here.AddKey(here.ca.TLS("example.net")))
	}
	assert.Equal(t, http.StatusNotFound, here.get(other).Code, "the ninth chain pushes one out")
	assert.Equal(t, http.StatusOK, here.get(own).Code, "but never the one in use")
	assert.Equal(t, own, here.fetch(here.link()).X5U)
}

func TestFailedChangeLeavesTheBlockerAsItWas(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	assert.Error(t, s.UseKey(tls.Certificate{}))
	assert.Error(t, s.AddKey(tls.Certificate{}))
	assert.ErrorIs(t, s.SetCard(jwscard.Card{}), jwscard.ErrNoContact)
	assert.Equal(t, desk(), s.Card())
	assert.Equal(t, desk(), s.fetch(s.link()).Card)
}

func TestBlockerRemindsOfItsCertificatesEnd(t *testing.T) {
	const day = 24 * time.Hour
	var log strings.Builder
	s := newSite(t, jwscard.BlockerConfig{Logger: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelWarn}))})
	key := s.ca.Issue(func(c *x509.Certificate) { c.NotBefore, c.NotAfter = s.clock.Now(), s.clock.Now().Add(100*day) })
	require.NoError(t, s.UseKey(tls.Certificate{Certificate: [][]byte{key.Chain[0].Raw}, PrivateKey: key.Key}))
	for _, step := range []struct {
		wait time.Duration
		want string
	}{
		{89 * day, "^$"},
		{2 * day, `level=WARN msg="signing certificate ends soon"`},
		{time.Minute, "^$"},
		{9 * day, `level=ERROR msg="signing certificate has ended`},
	} {
		log.Reset()
		s.clock.Advance(step.wait)
		assert.Equal(t, http.StatusOK, s.get(s.link()).Code)
		assert.Regexp(t, step.want, log.String())
	}
}

func TestSetCardReachesLinksAlreadySent(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	link := s.link()
	s.fetch(link)
	moved := jwscard.Card{Name: "New Desk", Addresses: []string{"12 Main St"}}
	require.NoError(t, s.SetCard(moved))
	assert.Equal(t, moved, s.fetch(link).Card)
}

func TestRotationAmidCallsFailsNone(t *testing.T) {
	keys := seal.NewKeyring()
	s := newSite(t, jwscard.BlockerConfig{Keys: keys})
	var group sync.WaitGroup
	for worker := range 4 {
		group.Go(func() {
			for i := range 100 {
				_, res := s.call()
				if worker == 0 && i%15 == 0 {
					keys.Rotate()
					assert.NoError(t, s.UseKey(s.ca.TLS("example.net")))
				}
				assert.NoError(t, s.caller.Explain(t.Context(), res).Err)
			}
		})
	}
	group.Wait()
}
