package jwscard_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestCardIsSignedOnceForEachSecond(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	var links []string
	for range 1800 {
		links = append(links, s.link())
		s.clock.Advance(500 * time.Millisecond)
	}
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			for _, link := range links {
				assert.Equal(t, http.StatusOK, s.get(link).Code)
			}
		})
	}
	group.Wait()
	assert.EqualValues(t, 900, s.kms.signed.Load())
}

func TestFloodOfGuessedLinksCostsOneSignatureASecond(t *testing.T) {
	const seconds, perSecond = 2000, 50
	s := newSite(t, jwscard.BlockerConfig{})
	sample := s.link()
	w, r := discard{}, httptest.NewRequest(http.MethodGet, base, nil)

	before := testenv.HeapBytes()
	for n := range seconds * perSecond {
		r.URL.Path = guess(sample, n)
		s.ServeHTTP(w, r)
		s.clock.Advance(time.Second / perSecond)
	}
	assert.Less(t, testenv.HeapBytes()-before, int64(2<<20))
	assert.EqualValues(t, seconds, s.kms.signed.Load())
	assert.Equal(t, desk(), s.fetch(s.link()).Card, "a real caller meanwhile")
}

func TestOldLinksShareARationThatSparesRecentOnes(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	start := s.clock.Now()
	var links []string
	for range 50 {
		links = append(links, s.link())
		s.clock.Advance(time.Second)
	}
	s.clock.Advance(24 * time.Hour)

	codes := map[int]int{}
	for _, link := range links {
		codes[s.get(link).Code]++
	}
	assert.Equal(t, map[int]int{http.StatusOK: 10, http.StatusTooManyRequests: 40}, codes)
	assert.Equal(t, http.StatusOK, s.get(links[0]).Code, "already signed")
	assert.Equal(t, http.StatusOK, s.get(links[49]+".html").Code, "a page needs no signature")
	assert.Equal(t, desk(), s.fetch(s.link()).Card)

	s.clock.Advance(time.Second)
	token, err := jwscard.ParseUnverified(s.get(links[49]).Body.String())
	require.NoError(t, err)
	assert.Equal(t, start.Add(49*time.Second), token.IssuedAt)
}

func TestMillionRejectionsLeaveNothingBehind(t *testing.T) {
	testenv.SkipUnderRace(t)
	s := newSite(t, jwscard.BlockerConfig{})
	req := siptest.Invite()
	before := testenv.HeapBytes()
	for range 1_000_000 {
		if _, err := s.Treat(t.Context(), req, sipmsg.Caller{}); err != nil {
			t.Fatal(err)
		}
		s.clock.Advance(time.Millisecond)
	}
	assert.Less(t, testenv.HeapBytes()-before, int64(1<<20))
	assert.Zero(t, s.kms.signed.Load())
}

func TestKeyServiceThatIsDownIsAskedOnceASecond(t *testing.T) {
	var log bytes.Buffer
	s := newSite(t, jwscard.BlockerConfig{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	s.kms.before = func() error { return errors.New("vault sealed") }
	link := s.link()
	for range 20 {
		w := s.get(link)
		assert.Equal(t, http.StatusServiceUnavailable, w.Code)
		assert.Equal(t, "1", w.Header().Get("Retry-After"))
		assert.NotContains(t, w.Body.String(), "vault")
	}
	assert.EqualValues(t, 1, s.kms.signed.Load())
	assert.Contains(t, log.String(), "vault sealed")

	s.kms.before = nil
	s.clock.Advance(time.Second)
	assert.Equal(t, desk(), s.fetch(link).Card)
}

func TestKeyThatPanicsLeavesNobodyWaiting(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	s.kms.before = func() error { panic("driver") }
	link := s.link()
	assert.Panics(t, func() { s.get(link) })
	assert.Equal(t, http.StatusServiceUnavailable, s.get(link).Code)
}

func TestSlowKeyServiceHoldsUpNoCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, jwscard.BlockerConfig{})
		release := make(chan struct{})
		s.kms.before = func() error { <-release; return nil }
		link := s.link()
		var group sync.WaitGroup
		for range 10 {
			group.Go(func() { assert.Equal(t, http.StatusOK, s.get(link).Code) })
		}
		synctest.Wait()

		s.call()
		impatient, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		w := httptest.NewRecorder()
		s.ServeHTTP(w, httptest.NewRequestWithContext(impatient, http.MethodGet, link, nil))
		assert.Equal(t, http.StatusServiceUnavailable, w.Code)

		close(release)
		group.Wait()
		assert.EqualValues(t, 1, s.kms.signed.Load())
	})
}
