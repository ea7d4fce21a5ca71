package admin

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg/seal"
)

func serverWithToken(token string) *server {
	config := Config{Token: func() string { return token }, Keys: seal.NewKeyring()}
	return &server{config, newGate(config.Token, slog.New(slog.DiscardHandler))}
}

func TestSessionEndsThoughTheBrowserKeepsItsCookie(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, w := serverWithToken("right"), httptest.NewRecorder()
		login := httptest.NewRequest(http.MethodPost, "/login", strings.NewReader("token=right"))
		login.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		s.loginForm(w, login)
		cookie, err := http.ParseSetCookie(w.Header().Get("Set-Cookie"))
		require.NoError(t, err)
		r := httptest.NewRequest(http.MethodGet, "/", nil)
		r.AddCookie(cookie)

		time.Sleep(sessionLength - time.Second)
		assert.NotEmpty(t, s.session(r))
		time.Sleep(time.Second)
		assert.Empty(t, s.session(r))
	})
}

// A 429 alone would slow nobody, since the right token still gets in.
func TestGuessesWaitInAQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, start := serverWithToken("right").gate, time.Now()
		check := func(token string) *problem {
			return g.check(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil), token)
		}
		for range freeGuesses + 10 {
			require.NotNil(t, check("wrong"))
		}
		assert.Nil(t, check("right"))
		assert.InDelta(t, 10*guessInterval, time.Since(start), float64(time.Millisecond))
	})
}
