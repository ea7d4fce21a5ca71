package redress_test

import (
	"context"
	"crypto/rand"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/screening/redress"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

var (
	id                   = sipmsg.MustParseIdentity
	pharmacy, alice, bob = id("+12025550166"), id("+12025550100"), id("+12025550101")
	grant                = redress.Decision{State: redress.Granted}
)

// A site is a desk behind a blocker.
type site struct {
	*redress.Desk
	t       *testing.T
	blocker *jwscard.Blocker
	store   redress.Store
	clock   *siptest.Clock
}

func newSite(t *testing.T, config redress.Config) *site {
	s := &site{t: t, store: redress.NewMemoryStore(), clock: new(siptest.Clock)}
	config.Now = s.clock.Now
	s.Desk = must(redress.New(s.store, config))
	s.blocker = must(jwscard.NewBlocker("https://example.com/cards", jwscard.Card{Emails: []string{"redress@example.com"}},
		siptest.NewCA().TLS("example.com"), jwscard.BlockerConfig{Appeals: s.Desk}))
	return s
}

func (s *site) refuse(caller sipmsg.Identity, proof sipmsg.Proof, callee sipmsg.Identity) (reference string) {
	req := siptest.Invite(siptest.Target(callee.URI().String()), siptest.Header("Call-ID", rand.Text()))
	return must(s.blocker.Treat(s.t.Context(), req, sipmsg.Caller{Identity: caller, Proof: proof})).Reference
}

func (s *site) appeal(caller sipmsg.Identity, proof sipmsg.Proof, callee sipmsg.Identity) (id string) {
	return must(s.File(s.t.Context(), must(s.blocker.Open(s.refuse(caller, proof, callee))), "", "Please.")).ID
}

func (s *site) decide(id string, decision redress.Decision) error {
	_, err := s.Decide(s.t.Context(), id, decision)
	return err
}

func admits(desk *redress.Desk, caller sipmsg.Identity, proof sipmsg.Proof, callee sipmsg.Identity) bool {
	_, decides := desk.Judge(context.Background(), &sipmsg.Attempt{Caller: sipmsg.Caller{Identity: caller, Proof: proof}, Callee: callee})
	return decides
}

// visit gets a reference's page, or posts an email and a message to it.
func (s *site) visit(reference string, form ...string) (status int, page string) {
	r := httptest.NewRequest(http.MethodGet, "/cards/"+reference+".html", nil)
	if len(form) > 0 {
		r = httptest.NewRequest(http.MethodPost, "/cards/"+reference, strings.NewReader(url.Values{"email": form[:1], "message": form[1:]}.Encode()))
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	w := httptest.NewRecorder()
	s.blocker.ServeHTTP(w, r)
	return w.Code, strings.ReplaceAll(w.Body.String(), reference, "")
}

func (s *site) all() []redress.Appeal {
	return must(s.List(s.t.Context(), redress.Query{}))
}

func TestGrantAdmitsThatCallerToThatCalleeAtThatProofForATime(t *testing.T) {
	sales, desk := id("sip:sales@example.net"), id("sip:desk@example.com")
	for _, parties := range [][2]sipmsg.Identity{{pharmacy, alice}, {sales, desk}, {pharmacy, desk}} {
		s, caller, callee := newSite(t, redress.Config{GrantFor: time.Hour}), parties[0], parties[1]
		appeal := s.appeal(caller, sipmsg.Asserted, callee)
		assert.False(t, admits(s.Desk, caller, sipmsg.Signed, callee), "appealing changes nothing")
		require.NoError(t, s.decide(appeal, grant))

		restarted := must(redress.New(s.store, redress.Config{Now: s.clock.Now}))
		require.NoError(t, restarted.Sync(t.Context()))
		for _, d := range []*redress.Desk{s.Desk, restarted} {
			assert.True(t, admits(d, caller, sipmsg.Asserted, callee))
			assert.True(t, admits(d, caller, sipmsg.Signed, callee))
			assert.False(t, admits(d, caller, sipmsg.Claimed, callee), "a forger of the number")
			assert.False(t, admits(d, caller, sipmsg.Signed, bob))
			assert.False(t, admits(d, id("sip:other@example.net"), sipmsg.Signed, callee))
		}
		s.clock.Advance(time.Hour)
		assert.False(t, admits(s.Desk, caller, sipmsg.Signed, callee))
	}
}

func TestWideningClearsTheScoreOnceOnEachNodeAndRefusingUndoesIt(t *testing.T) {
	var forgotten []sipmsg.Identity
	config := redress.Config{Forgive: func(caller sipmsg.Identity) { forgotten = append(forgotten, caller) }}
	s := newSite(t, config)
	config.Now = s.clock.Now
	other, appeal := must(redress.New(s.store, config)), s.appeal(pharmacy, sipmsg.Claimed, alice)
	require.NoError(t, s.decide(appeal, grant))
	assert.Empty(t, forgotten)
	require.NoError(t, s.decide(appeal, redress.Decision{State: redress.Granted, AllCallees: true}))
	s.clock.Advance(time.Second)
	for _, d := range []*redress.Desk{s.Desk, other, must(redress.New(s.store, config))} {
		require.NoError(t, d.Sync(t.Context()))
		assert.True(t, admits(d, pharmacy, sipmsg.Claimed, bob))
	}
	assert.Equal(t, []sipmsg.Identity{pharmacy, pharmacy}, forgotten)

	require.NoError(t, s.decide(appeal, redress.Decision{State: redress.Refused}))
	require.NoError(t, other.Sync(t.Context()))
	assert.False(t, admits(other, pharmacy, sipmsg.Claimed, alice))
}

func TestOperatorNamesOnlyThePartiesThatAReferenceLacks(t *testing.T) {
	s := newSite(t, redress.Config{})
	hidden := s.appeal(id("sip:anonymous@anonymous.invalid"), sipmsg.Claimed, alice)
	gateway := s.appeal(id("sip:gateway.example.net"), sipmsg.Claimed, alice)
	released := must(s.File(t.Context(), jwscard.Record{Reference: "released"}, "", "Please.")).ID
	for _, appeal := range []string{hidden, gateway, released} {
		assert.ErrorIs(t, s.decide(appeal, grant), redress.ErrInvalid, "it would admit everyone who hides")
	}
	assert.ErrorContains(t, s.decide(released, redress.Decision{State: redress.Granted, Caller: pharmacy}), "no callee")
	assert.ErrorContains(t, s.decide(hidden, redress.Decision{State: redress.Granted, Caller: pharmacy, Callee: bob}), "names +12025550100")
	assert.ErrorIs(t, s.decide(released, redress.Decision{State: redress.Pending}), redress.ErrInvalid)
	assert.ErrorIs(t, s.decide("0123456789abcdef0123", grant), redress.ErrNotFound)
	require.NoError(t, s.decide(released, redress.Decision{State: redress.Granted, Caller: pharmacy, Callee: bob}))
	assert.True(t, admits(s.Desk, pharmacy, sipmsg.Claimed, bob))
}

func TestReferenceHasOneAppealWhoseStateThePageShows(t *testing.T) {
	told := 0
	s := newSite(t, redress.Config{OnAppeal: func(context.Context, redress.Appeal) { told++ }})
	reference := s.refuse(pharmacy, sipmsg.Claimed, alice)
	s.visit(reference, " desk@example.net ", "first\r\nline\x00\u202e")
	s.visit(reference, "other@example.net", "second")
	require.Len(t, s.all(), 1)
	appeal := s.all()[0]
	assert.Equal(t, []any{"desk@example.net", "first\nline", 1}, []any{appeal.Email, appeal.Message, told})
	s.clock.Advance(25 * time.Hour)
	assert.Equal(t, redress.Stats{Pending: 1, OldestAge: 25 * time.Hour}, s.Stats())

	for _, state := range []redress.State{redress.Pending, redress.Granted, redress.Refused} {
		if state != redress.Pending {
			require.NoError(t, s.decide(appeal.ID, redress.Decision{State: state}))
		}
		_, page := s.visit(reference)
		assert.Contains(t, page, state)
		assert.NotRegexp(t, `555|desk@|first`, page)
	}
	assert.Zero(t, s.Stats())
}

func TestGuessLooksTheSameAndStoresNothing(t *testing.T) {
	s := newSite(t, redress.Config{})
	reference, guess := s.refuse(pharmacy, sipmsg.Claimed, alice), strings.Repeat("A", 64)
	for _, c := range []struct {
		form   []string
		status int
	}{
		{nil, 200},
		{[]string{"", " "}, 400},
		{[]string{"no address", `</textarea>`}, 400},
		{[]string{"a@example.net", strings.Repeat("é", 2001)}, 400},
		{[]string{"a@example.net", strings.Repeat("x", 1<<20)}, 413},
		{[]string{"a@example.net", strings.Repeat("😀", 2000)}, 200},
	} {
		guessStatus, guessPage := s.visit(guess, c.form...)
		assert.Empty(t, s.all())
		status, page := s.visit(reference, c.form...)
		assert.Equal(t, []int{c.status, c.status}, []int{status, guessStatus})
		assert.Equal(t, page, guessPage)
		assert.LessOrEqual(t, strings.Count(page, "</textarea>"), 1)
	}
	assert.Len(t, s.all(), 1)
	_, page := s.visit(reference)
	_, guessPage := s.visit(guess)
	assert.Equal(t, page, guessPage, "on coming back")
}

type downStore struct{ redress.Store }

func (downStore) Get(context.Context, string) (redress.Appeal, error) {
	return redress.Appeal{}, context.DeadlineExceeded
}

func TestGuessFailsAlikeWhileTheStoreIsDown(t *testing.T) {
	desk := must(redress.New(downStore{}, redress.Config{}))
	for _, record := range []jwscard.Record{{}, {Reference: "real"}} {
		r := httptest.NewRequest(http.MethodPost, "/cards/x", strings.NewReader("message=Please."))
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		_, status := desk.Section(http.Header{}, r, record)
		assert.Equal(t, http.StatusServiceUnavailable, status)
	}
}

func TestAppealsAreLimitedInRateAndNumber(t *testing.T) {
	s := newSite(t, redress.Config{MaxPerHour: 2, MaxPending: 3})
	post := func() int {
		status, _ := s.visit(s.refuse(pharmacy, sipmsg.Claimed, alice), "a@example.net", "Please.")
		return status
	}
	assert.Equal(t, []int{200, 200, 429}, []int{post(), post(), post()})
	s.clock.Advance(time.Hour)
	assert.Equal(t, []int{200, 503}, []int{post(), post()})
	assert.Len(t, s.all(), 3)
}
