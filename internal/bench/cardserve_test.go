package bench

import (
	"crypto/ecdsa"
	"io"
	"net/http"
	"net/http/httptest"
	"path"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// The links are those of 1,000 calls in the last 50 seconds. Our side signs 50 times in all and
// then serves from memory, which is the whole of its gain.
const (
	servedLinks  = 1000
	linkInterval = 50 * time.Millisecond
)

// A cardResponse is a response writer that costs next to nothing, so that the handlers are measured.
type cardResponse struct {
	header http.Header
	status int
	body   []byte
}

func (r *cardResponse) Header() http.Header    { return r.header }
func (r *cardResponse) WriteHeader(status int) { r.status = status }

func (r *cardResponse) Write(p []byte) (int, error) {
	r.body = append(r.body, p...)
	return len(p), nil
}

func (r *cardResponse) reset() {
	clear(r.header)
	r.status, r.body = http.StatusOK, r.body[:0]
}

type serveBench struct {
	handlers map[string]http.Handler
	requests []*http.Request
	issued   []time.Time
	verifier *jwscard.Verifier
}

func newServeBench(t testing.TB) *serveBench {
	ca, clock := siptest.NewCA(), new(siptest.Clock)
	key := ca.TLS("example.net")
	card, jcard := benchCard(0)
	blocker, err := jwscard.NewBlocker("https://example.net/cards", card, key, jwscard.BlockerConfig{Now: clock.Now})
	require.NoError(t, err)

	// The other side learns the time of the call as ours does, from the link.
	signEach := func(w http.ResponseWriter, r *http.Request) {
		record, err := blocker.Open(path.Base(r.URL.Path))
		if err != nil {
			w.WriteHeader(http.StatusNotFound)
			return
		}
		token, err := signWithJWT(key.PrivateKey.(*ecdsa.PrivateKey), cardClaims{jwt.RegisteredClaims{IssuedAt: jwt.NewNumericDate(record.Time)}, jcard})
		if err != nil {
			w.WriteHeader(http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "application/jose")
		w.Header().Set("Cache-Control", "no-store")
		_, _ = io.WriteString(w, token)
	}
	s := &serveBench{handlers: map[string]http.Handler{"sipguard": blocker, "jwt": http.HandlerFunc(signEach)}}
	s.verifier, err = jwscard.NewVerifier(ca.Pool(), jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Source: fetch.Fixed(key.Certificate[0])}, Now: clock.Now})
	require.NoError(t, err)

	for range servedLinks {
		clock.Advance(linkInterval)
		invite := siptest.Invite()
		verdict, err := blocker.Filter(t.Context(), invite)
		require.NoError(t, err)
		link, _ := jwscard.FindLink(siptest.Response(invite, verdict.Reply))
		request := httptest.NewRequest(http.MethodGet, link, nil)
		request.Header.Set("Accept", "*/*")
		s.requests, s.issued = append(s.requests, request), append(s.issued, clock.Now().Truncate(time.Second))
	}
	return s
}

func BenchmarkCardServe(b *testing.B) {
	s := newServeBench(b)
	for _, name := range []string{"sipguard", "jwt"} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			handler, w := s.handlers[name], &cardResponse{header: http.Header{}}
			for i := 0; b.Loop(); i++ {
				w.reset()
				if handler.ServeHTTP(w, s.requests[i%servedLinks]); w.status != http.StatusOK {
					b.Fatal(w.status)
				}
			}
		})
	}
}

func TestCardServeSides(t *testing.T) {
	s := newServeBench(t)
	card, _ := benchCard(0)
	w := &cardResponse{header: http.Header{}}
	for name, handler := range s.handlers {
		for i, request := range s.requests {
			w.reset()
			handler.ServeHTTP(w, request)
			require.Equal(t, http.Header{"Content-Type": {"application/jose"}, "Cache-Control": {"no-store"}}, w.header, name)
			token, err := s.verifier.Verify(t.Context(), string(w.body))
			require.NoError(t, err, name)
			require.Equal(t, card, token.Card, name)
			require.Equal(t, s.issued[i], token.IssuedAt, name)
		}
	}
}
