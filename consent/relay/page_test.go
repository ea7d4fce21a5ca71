package relay_test

import (
	"net/http/httptest"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
)

func (w *world) visit(method, url string) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	w.ServeHTTP(response, httptest.NewRequest(method, url, nil))
	return response
}

func pagesIn(t *testing.T, message sipmsg.Message) (grant, deny string) {
	t.Helper()
	links := regexp.MustCompile(`https://[^>\s]+`).FindAllString(textIn(t, message), -1)
	require.Len(t, links, 2)
	return links[0], links[1]
}

func TestWhichHTTPRequestsAct(t *testing.T) {
	w := newWorld(t, relay.Config{BaseURL: "https://example.com/consent"})
	w.add(addition(bob))
	message := w.flushOne()
	rule := ruleIn(t, message)
	grantPage, denyPage := pagesIn(t, message)
	for i, step := range []struct {
		method, url string
		code        int
		state       consent.State
	}{
		{"HEAD", rule.Grant[1].String(), 200, consent.Waiting},
		{"PUT", rule.Grant[1].String(), 405, consent.Waiting},
		{"GET", grantPage, 200, consent.Waiting},
		{"GET", denyPage, 200, consent.Waiting},
		{"HEAD", denyPage, 200, consent.Waiting},
		{"GET", rule.Grant[1].String() + "x", 404, consent.Waiting},
		{"GET", "https://example.com/consent/", 404, consent.Waiting},
		{"GET", rule.Grant[1].String(), 200, consent.Granted},
		{"POST", denyPage, 200, consent.Denied},
		{"POST", grantPage, 200, consent.Granted},
		{"GET", rule.Deny[1].String(), 200, consent.Denied},
	} {
		response := w.visit(step.method, step.url)
		assert.Equal(t, step.code, response.Code, "step %d", i)
		assert.Equal(t, "no-store", response.Header().Get("Cache-Control"))
		assert.Equal(t, step.state, w.state(bob), "step %d", i)
	}
	w.store.readOnly.Store(true)
	assert.Equal(t, 503, w.visit("POST", grantPage).Code)
}

func TestShortenedPageLinkDoesNotAct(t *testing.T) {
	w := newWorld(t, relay.Config{BaseURL: "https://example.com/consent"})
	w.add(addition(bob))
	page, _ := pagesIn(t, w.flushOne())
	for end := len("https://example.com/"); end <= len(page); end++ {
		w.visit("GET", page[:end])
	}
	assert.Equal(t, consent.Waiting, w.state(bob))
}

func TestOnlyReturnRoutabilityWorksByHTTP(t *testing.T) {
	w := newWorld(t, trusting())
	rule := w.agree(addition("sips:bob@example.org"))
	plain := w.ask(addition(carol))
	trigger := must(w.Recipients(t.Context(), id(""), id(friends)))[0].Trigger
	for _, u := range []sipmsg.URI{plain.Grant[0], plain.Deny[0], trigger.URI} {
		assert.Equal(t, 404, w.visit("GET", "/consent/"+u.User()).Code)
	}
	assert.Equal(t, consent.Waiting, w.state(carol))
	assert.Equal(t, 200, w.visit("GET", rule.Deny[1].String()).Code)
}
