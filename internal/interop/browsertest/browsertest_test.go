package browsertest_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/interop/browsertest"
)

func TestFaultsFindsEachFault(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Security-Policy", "style-src-elem 'none'")
		_, _ = io.WriteString(w, `<!DOCTYPE html><style>p { margin: 0 }</style><script>document.title = "ran"</script>
			<p style="color: #ccc; width: 2000px">pale</p><a href="/">x</a><button style="width: 40px; height: 40px"></button>`)
	}))
	t.Cleanup(server.Close)

	browser := browsertest.New(t)
	assert.Equal(t, http.StatusOK, browser.Open(server.URL))
	assert.ElementsMatch(t, []string{
		"no language", "no title", "not one heading", "not one main part", "a style sheet was refused",
		"wider than the screen", "a script or a resource", "a control with no name", "too small to tap: x",
		"too little contrast: pale",
	}, browser.Faults())
}
