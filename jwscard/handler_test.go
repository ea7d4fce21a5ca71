package jwscard_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func TestCardIsIssuedAtTheTimeOfThe608(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	rejected, link := s.clock.Now(), s.link()
	s.clock.Advance(45 * time.Second)
	token := s.fetch(link)
	assert.Equal(t, rejected, token.IssuedAt)
	assert.Equal(t, desk(), token.Card)
	assert.Equal(t, http.Header{"Content-Type": {"application/jose"}, "Cache-Control": {"no-store"}}, s.get(link).Header())

	s.clock.Advance(time.Minute)
	_, err := s.caller.Fetch(t.Context(), link)
	assert.ErrorIs(t, err, jwscard.ErrExpired, "a replayed link")
}

func TestAnyNodeWithTheKeysServesAnyLink(t *testing.T) {
	first := seal.NewKeyring()
	second, err := seal.ParseKeyring(first.Export())
	require.NoError(t, err)
	here, there := newSite(t, jwscard.BlockerConfig{Keys: first}), newSite(t, jwscard.BlockerConfig{Keys: second})
	there.clock.Advance(-5 * time.Second)
	assert.Equal(t, here.clock.Now(), there.fetch(here.link()).IssuedAt)
}

func TestGuessedLinkGetsAWellSignedDummy(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	link := s.link()
	real := s.get(link)
	for _, url := range []string{guess(link, 1), link + "x", base + "/", base + "/card", base + "/a/b/%00"} {
		dummy := s.get(url)
		assert.Equal(t, http.StatusOK, dummy.Code, url)
		assert.Equal(t, real.Header(), dummy.Header(), url)
		assert.Equal(t, real.Body, dummy.Body, url)
		assert.Equal(t, desk(), s.fetch(url).Card, url)
	}

	guessed := guess(link, 1)
	assert.Equal(t,
		strings.ReplaceAll(s.get(link+".html").Body.String(), link[len(base)+1:], "ID"),
		strings.ReplaceAll(s.get(guessed+".html").Body.String(), guessed[len(base)+1:], "ID"))
}

func TestGuessDoesNotYieldWhatThePolicyWithholds(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{Policy: jwscard.SignedOnly})
	for _, name := range []string{"", "card", strings.Repeat("A", 64)} {
		assert.Equal(t, jwscard.Card{Name: "Call screening", URLs: []string{base + "/"}}, s.fetch(base+"/"+name).Card)
		assert.NotContains(t, s.get(base+"/"+name+".html").Body.String(), "redress@")
	}
}

func TestBrowserGetsThePageAndSoftwareTheCard(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	for accept, page := range map[string]bool{
		"":          false,
		"*/*":       false,
		"text/html": true,
		"text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8": true,
		"application/jose, text/html;q=0.1":                               false,
		"text/html;q=0, */*":                                              false,
		"text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2":            false,
	} {
		assert.Equal(t, page, strings.HasPrefix(s.get(s.link(), accept).Body.String(), "<!DOCTYPE html>"), accept)
	}
}

func TestPageShowsTheCardAsText(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	require.NoError(t, s.SetCard(jwscard.Card{
		Name:   "<b>Desk</b>",
		URLs:   []string{"javascript:alert(1)", `https://example.net/?a="><i>`},
		Emails: []string{"a?cc=b@example.net"},
		Tels:   []string{"+12025550199;ext=12"},
	}))
	page := s.get(base + "/%3Cu%3E.html").Body.String()
	for _, want := range []string{
		"&lt;b&gt;Desk&lt;/b&gt;", "<dd>javascript:alert(1)</dd>", `href="https://example.net/?a=%22%3e%3ci%3e"`,
		`href="mailto:a%3Fcc%3Db@example.net"`, "12025550199, extension 12</a>",
	} {
		assert.Contains(t, page, want)
	}
	assert.NotContains(t, page, "Reference")
}

func TestHandlerServesOnlyGETAndHEAD(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	for method, want := range map[string]int{"HEAD": 200, "POST": 405, "DELETE": 405} {
		w := httptest.NewRecorder()
		http.StripPrefix("/cards/", s).ServeHTTP(w, httptest.NewRequest(method, s.link(), nil))
		assert.Equal(t, want, w.Code, method)
	}
	assert.Equal(t, http.StatusNotFound, s.get(base+"/unknown.pem").Code)
}

// discard is a response writer that allocates nothing.
type discard http.Header

func (d discard) Header() http.Header       { return http.Header(d) }
func (discard) Write(p []byte) (int, error) { return len(p), nil }
func (discard) WriteHeader(int)             {}

func TestServingARecentCardAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	s := newSite(t, jwscard.BlockerConfig{})
	w, r := discard{}, httptest.NewRequest(http.MethodGet, s.link(), nil)
	assert.Zero(t, testing.AllocsPerRun(100, func() { s.ServeHTTP(w, r) }))
}
