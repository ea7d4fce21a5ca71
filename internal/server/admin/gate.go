package admin

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/sipguard/sipguard/internal/page"
	"github.com/sipguard/sipguard/internal/server/statedir"
	"github.com/sipguard/sipguard/internal/storage/expiring"
	"github.com/sipguard/sipguard/internal/textfile"
)

// LoadToken returns the content of the state folder's admin-token, which it makes if there is none.
func LoadToken(dir *statedir.Dir) (string, error) {
	const name = "admin-token"
	data, err := dir.Secret(name, func() ([]byte, error) { return []byte(rand.Text() + rand.Text()), nil })
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(data)
	token := strings.TrimFunc(text, func(r rune) bool { return r == '\r' || r == '\n' || textfile.IsBlank(r) })
	if err == nil && (token == "" || strings.ContainsAny(token, "\r\n")) {
		err = errors.New("it must hold one line; delete it to get a new token")
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", dir.Path(name), err)
	}
	return token, nil
}

const (
	freeGuesses   = 5
	guessesFade   = time.Minute
	guessInterval = 200 * time.Millisecond
	longestWait   = 3 * time.Second
)

// A gate checks the token. Once a source has guessed wrongly a few times, all that it sends waits in
// one slow queue. That bounds the guesses, and does not lock out an operator who shares the address.
type gate struct {
	token  func() string
	logger *slog.Logger
	queue  *rate.Limiter

	mu      sync.Mutex
	guesses expiring.Table[string]
}

func newGate(token func() string, logger *slog.Logger) *gate {
	return &gate{token: token, logger: logger, queue: rate.NewLimiter(rate.Every(guessInterval), 1), guesses: expiring.Table[string]{Limit: 10_000}}
}

func bearer(r *http.Request) string {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// check returns nil if the token is right.
func (g *gate) check(w http.ResponseWriter, r *http.Request, token string) *problem {
	var right, slowed bool
	if token != "" {
		right, slowed = g.compare(page.Visitor(r), token)
	}
	if slowed {
		ctx, cancel := context.WithTimeout(r.Context(), longestWait)
		defer cancel()
		if g.queue.Wait(ctx) != nil || !right {
			w.Header().Set("Retry-After", "60")
			return &problem{http.StatusTooManyRequests, "too many wrong tokens have come from this address; wait a minute"}
		}
	}
	if !right {
		w.Header().Set("WWW-Authenticate", `Bearer realm="sipscreen"`)
		return &problem{http.StatusUnauthorized, "the token is missing or wrong; it is the content of admin-token in the -state folder"}
	}
	return nil
}

func (g *gate) compare(source, token string) (right, slowed bool) {
	given, want := sha256.Sum256([]byte(token)), sha256.Sum256([]byte(g.token()))
	right = subtle.ConstantTimeCompare(given[:], want[:]) == 1
	now := time.Now()
	g.mu.Lock()
	defer g.mu.Unlock()
	wrong, _ := g.guesses.Get(source, now)
	if !right && g.guesses.Extend(source, now, guessesFade) == freeGuesses {
		g.logger.Warn("wrong admin tokens, slowing the source", "source", source)
	}
	return right, wrong >= freeGuesses
}
