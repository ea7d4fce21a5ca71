package captcha_test

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	baseURL   = "https://sip.example.com/captcha"
	anonymous = "sip:anonymous@anonymous.invalid"
)

// echo makes puzzles whose text is their answer, so that a test can solve them.
func echo(kind captcha.Kind) captcha.Generator {
	return func(random *rand.Rand) captcha.Puzzle {
		text := strconv.FormatUint(random.Uint64(), 10)
		return captcha.Puzzle{Kind: kind, Text: text, Answers: []string{text}}
	}
}

// accepting makes one puzzle, always with these answers.
func accepting(kind captcha.Kind, answers ...string) captcha.Generator {
	return func(*rand.Rand) captcha.Puzzle { return captcha.Puzzle{Kind: kind, Text: "?", Answers: answers} }
}

// drawn makes puzzles whose rendered content is their answer, and calls before at each rendering.
func drawn(before func() error) captcha.Generator {
	return func(random *rand.Rand) captcha.Puzzle {
		text := strconv.FormatUint(random.Uint64(), 10)
		render := func() ([]byte, error) { return []byte(text), before() }
		return captcha.Puzzle{Kind: captcha.OCR, Type: "image/png", Render: render, Answers: []string{text}}
	}
}

func succeed() error { return nil }

// A desk is a challenger on a set clock.
type desk struct {
	*captcha.Challenger
	t     testing.TB
	clock *siptest.Clock
}

// newDesk sets one echo question, unless it is given other puzzles.
func newDesk(t testing.TB, config captcha.Config, puzzles ...captcha.Generator) *desk {
	t.Helper()
	clock := new(siptest.Clock)
	config.Now = clock.Now
	if len(puzzles) == 0 {
		puzzles = []captcha.Generator{echo(captcha.QA)}
	}
	challenger, err := captcha.New(baseURL, puzzles, config)
	require.NoError(t, err)
	return &desk{challenger, t, clock}
}

func (d *desk) filter(req sipmsg.Request) sipmsg.Verdict {
	d.t.Helper()
	verdict, err := d.Filter(d.t.Context(), req)
	require.NoError(d.t, err)
	return verdict
}

func (d *desk) invite(options ...siptest.Option) sipmsg.Verdict {
	d.t.Helper()
	return d.filter(siptest.Invite(options...))
}

// challenge sends an INVITE that must get a document.
func (d *desk) challenge(options ...siptest.Option) captcha.Challenge {
	d.t.Helper()
	verdict := d.invite(options...)
	challenge, err := captcha.ParseChallenge(verdict.Reply.Body)
	require.NoError(d.t, err, "the verdict was %q", verdict.Reason)
	return challenge
}

// solve gets a challenge and answers it rightly.
func (d *desk) solve(options ...siptest.Option) sipmsg.Verdict {
	d.t.Helper()
	return d.invite(append(options, rightAnswer(d.challenge(options...)))...)
}

// flunk gets a challenge and answers it wrongly.
func (d *desk) flunk(options ...siptest.Option) sipmsg.Verdict {
	d.t.Helper()
	return d.invite(append(options, answering(d.challenge(options...).ID, "wrong"))...)
}

func (d *desk) get(url string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	d.ServeHTTP(w, httptest.NewRequest(http.MethodGet, url, nil))
	return w
}

func answering(id, text string) siptest.Option {
	return siptest.Header("Captcha", captcha.Answer{ID: id, Text: text}.String())
}

// rightAnswer answers a challenge whose first test is an echo.
func rightAnswer(challenge captcha.Challenge) siptest.Option {
	return answering(challenge.ID, string(challenge.Tests[0].Media[0].Data))
}

func trusting(t testing.TB, network string) sipmsg.Trust {
	networks, err := sipmsg.ParseNetworks(network)
	require.NoError(t, err)
	return sipmsg.Trust{Networks: networks}
}

func newMemoryStore(t testing.TB, config captcha.MemoryStoreConfig) captcha.Store {
	t.Helper()
	store, err := captcha.NewMemoryStore(config)
	require.NoError(t, err)
	return store
}

var errDown = errors.New("connection refused")

// A spyStore counts writes, and fails each kind of call with the error that is set for it.
type spyStore struct {
	captcha.Store
	writes                      atomic.Int32
	lookupErr, spendErr, setErr error
}

func newSpyStore(t testing.TB) *spyStore {
	return &spyStore{Store: newMemoryStore(t, captcha.MemoryStoreConfig{})}
}

func (s *spyStore) Lookup(ctx context.Context, pair, suspect captcha.Key) (captcha.Record, error) {
	record, err := s.Store.Lookup(ctx, pair, suspect)
	return record, cmp.Or(s.lookupErr, err)
}

func (s *spyStore) Spend(ctx context.Context, token captcha.Key, epoch uint64, ttl time.Duration) (bool, error) {
	s.writes.Add(1)
	first, err := s.Store.Spend(ctx, token, epoch, ttl)
	return first, cmp.Or(s.spendErr, err)
}

func (s *spyStore) Remember(ctx context.Context, pair captcha.Key, ttl time.Duration) error {
	s.writes.Add(1)
	return cmp.Or(s.setErr, s.Store.Remember(ctx, pair, ttl))
}

func (s *spyStore) Fail(ctx context.Context, suspect captcha.Key, ttl time.Duration) (int, error) {
	s.writes.Add(1)
	failures, err := s.Store.Fail(ctx, suspect, ttl)
	return failures, cmp.Or(s.setErr, err)
}
