package jwscard_test

import (
	"context"
	"crypto"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const base = "https://example.net/cards"

// A kms holds a key as a key service does: it only signs. It counts, and runs a test's hook first.
type kms struct {
	crypto.Signer
	signed atomic.Int64
	before func() error
}

func (k *kms) Sign(random io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	k.signed.Add(1)
	if k.before != nil {
		if err := k.before(); err != nil {
			return nil, err
		}
	}
	return k.Signer.Sign(random, digest, opts)
}

// A site is a blocker, and a caller whose fetches go straight to its handler.
type site struct {
	*jwscard.Blocker
	t      *testing.T
	ca     *siptest.CA
	key    tls.Certificate
	kms    *kms
	clock  *siptest.Clock
	caller *jwscard.Verifier
}

func newSite(t *testing.T, config jwscard.BlockerConfig) *site {
	t.Helper()
	s := &site{t: t, ca: siptest.NewCA(), clock: new(siptest.Clock)}
	s.key = s.ca.TLS("example.net")
	s.kms = &kms{Signer: s.key.PrivateKey.(crypto.Signer)}
	s.key.PrivateKey, config.Now = s.kms, s.clock.Now

	var err error
	s.Blocker, err = jwscard.NewBlocker(base, desk(), s.key, config)
	require.NoError(t, err)
	s.caller, err = jwscard.NewVerifier(s.ca.Pool(), jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Source: handlerSource(s)}, Now: s.clock.Now})
	require.NoError(t, err)
	return s
}

func handlerSource(h http.Handler) fetch.Source {
	return fetch.SourceFunc(func(ctx context.Context, url string, _ int) (fetch.Document, error) {
		w := httptest.NewRecorder()
		h.ServeHTTP(w, httptest.NewRequestWithContext(ctx, http.MethodGet, url, nil))
		if w.Code != http.StatusOK {
			return fetch.Document{}, fmt.Errorf("%w: %d", fetch.ErrStatus, w.Code)
		}
		return fetch.Document{Body: w.Body.Bytes()}, nil
	})
}

// call returns the verdict on an INVITE, and the response as the caller receives it.
func (s *site) call(options ...siptest.Option) (sipmsg.Verdict, sipmsg.Response) {
	s.t.Helper()
	req := siptest.Invite(options...)
	verdict, err := s.Filter(s.t.Context(), req)
	require.NoError(s.t, err)
	require.Equal(s.t, sipmsg.Answer, verdict.Action)
	return verdict, siptest.Response(req, verdict.Reply)
}

// link returns the link of a new 608.
func (s *site) link() string {
	s.t.Helper()
	_, res := s.call()
	link, found := jwscard.FindLink(res)
	require.True(s.t, found)
	return link
}

func (s *site) get(url string, accept ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodGet, url, nil)
	r.Header["Accept"] = accept
	w := httptest.NewRecorder()
	s.ServeHTTP(w, r)
	return w
}

func (s *site) fetch(link string) jwscard.Token {
	s.t.Helper()
	token, err := s.caller.Fetch(s.t.Context(), link)
	require.NoError(s.t, err)
	return token
}

// guess returns the nth of many links that differ from a real one in their last characters.
func guess(link string, n int) string {
	return fmt.Sprintf("%s%012d", link[:len(link)-12], n)
}
