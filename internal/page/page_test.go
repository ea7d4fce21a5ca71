package page_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/browsertest"
	"github.com/sipguard/sipguard/internal/page"
)

func TestWriteKeepsTheAddressSecret(t *testing.T) {
	w := httptest.NewRecorder()
	page.New("<p>{{.}}</p>").Write(w, http.StatusGone, "Title", "text")

	assert.Equal(t, http.StatusGone, w.Code)
	assert.Contains(t, w.Body.String(), "<h1>Title</h1>\n<p>text</p>")
	assert.Equal(t, "no-store", w.Header().Get("Cache-Control"))
	assert.Equal(t, "no-referrer", w.Header().Get("Referrer-Policy"))
	assert.Equal(t, "noindex", w.Header().Get("X-Robots-Tag"))
	assert.Contains(t, w.Header().Get("Content-Security-Policy"), "default-src 'none'")
}

func TestWriteSendsNoPartOfAPageThatFails(t *testing.T) {
	w := httptest.NewRecorder()
	page.New("<p>first half {{.Missing}}</p>").Write(w, http.StatusOK, "Title", "text")

	assert.Equal(t, http.StatusInternalServerError, w.Code)
	assert.Equal(t, "This page cannot be shown.\n", w.Body.String())
}

func TestPageWorksOnAPhoneWithoutScripts(t *testing.T) {
	const markup = `</title><script>alert(1)</script><img src=x> & "Wwwwwwwwwwwwwwwwwwwwwwwwwwwwwwwwwwwwwwwwwwww"`
	form := page.New(`<p class="note">{{.}}</p><dl><dt>Link</dt><dd><a href="/">Home</a></dd></dl>
		<form method="post"><button>Yes</button><button class="secondary">No</button></form>`)
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		form.Write(w, http.StatusOK, markup, r.Method)
	}))
	t.Cleanup(server.Close)

	browser := browsertest.New(t)
	assert.Equal(t, http.StatusOK, browser.Open(server.URL))
	assert.Equal(t, []string{markup}, browser.Texts("h1"))
	assert.Equal(t, []string{"/"}, browser.Attributes("a", "href"))
	for _, dark := range []bool{false, true} {
		browser.SetDark(dark)
		assert.Empty(t, browser.Faults(), "dark: %v", dark)
	}

	assert.Equal(t, http.StatusOK, browser.Click("button"))
	assert.Contains(t, browser.Text(), "POST")
}
