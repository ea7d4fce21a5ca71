package interop

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/interop/browsertest"
	"github.com/sipguard/sipguard/internal/page"
)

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
