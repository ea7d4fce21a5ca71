package page_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"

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
