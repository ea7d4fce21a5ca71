package jwscard_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func response(code int, phrase, reason string) sipmsg.Response {
	reply := sipmsg.Reply{Code: code, Reason: phrase}
	if reason != "" {
		reply.Headers = []sipmsg.Header{{Name: "Reason", Value: reason}}
	}
	return siptest.Response(siptest.Invite(), reply)
}

func TestExplainSaysWhatHappenedAndWhetherToReroute(t *testing.T) {
	offline := fetch.SourceFunc(func(_ context.Context, url string, _ int) (fetch.Document, error) {
		t.Error("fetched", url)
		return fetch.Document{}, errors.ErrUnsupported
	})
	v := newIssuer().verifier(t, jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Source: offline}})
	const notice = `SIP;cause=603;text="v=analytics1;url=https://example.net/r;tel=+12025550199;id=a1"`
	contacts := jwscard.Card{URLs: []string{"https://example.net/r"}, Tels: []string{"+12025550199"}}

	for name, c := range map[string]struct {
		res  sipmsg.Response
		want jwscard.Outcome
	}{
		"success":             {response(200, "OK", "SIP;cause=608"), jwscard.Outcome{}},
		"busy":                {response(486, "Busy Here", ""), jwscard.Outcome{MayReroute: true}},
		"an outage":           {response(503, "Service Unavailable", "Q.850;cause=607"), jwscard.Outcome{MayReroute: true}},
		"a plain 603":         {response(603, "Decline", "SIP;cause=603"), jwscard.Outcome{}},
		"a notice as Decline": {response(603, "Decline", notice), jwscard.Outcome{Kind: jwscard.KindBlocked, Card: contacts, Reference: "a1"}},
		"a notice as 403":     {response(403, "Forbidden", notice), jwscard.Outcome{Kind: jwscard.KindBlocked, Card: contacts, Reference: "a1"}},
		"a notice as 503":     {response(503, "Service Unavailable", "Q.850;cause=41, "+notice), jwscard.Outcome{Kind: jwscard.KindBlocked, Card: contacts, Reference: "a1"}},
		"a notice as 608":     {response(608, "Rejected", notice), jwscard.Outcome{Kind: jwscard.KindRejected, Card: contacts, Reference: "a1"}},
		"a notice":            {response(603, "Network Blocked", notice), jwscard.Outcome{Kind: jwscard.KindBlocked, Card: contacts, Reference: "a1"}},
		"an empty notice":     {response(603, "Network Blocked", `SIP;text="v=analytics1"`), jwscard.Outcome{Kind: jwscard.KindBlocked, Err: jwscard.ErrNoContact}},
		"607":                 {response(607, "Unwanted", "SIP;cause=608"), jwscard.Outcome{Kind: jwscard.KindUnwanted}},
		"607 after a gateway": {response(403, "Forbidden", "sip;cause=607"), jwscard.Outcome{Kind: jwscard.KindUnwanted}},
		"608 with no link":    {response(608, "Rejected", ""), jwscard.Outcome{Kind: jwscard.KindRejected, Err: jwscard.ErrNoLink}},
		"608 after a gateway": {response(403, "Forbidden", "SIP;cause=608"), jwscard.Outcome{Kind: jwscard.KindRejected, Err: jwscard.ErrNoLink}},
	} {
		t.Run(name, func(t *testing.T) {
			got := v.Explain(t.Context(), c.res)
			assert.ErrorIs(t, got.Err, c.want.Err)
			got.Err = c.want.Err
			assert.Equal(t, c.want, got)
		})
	}
}

func TestExplainVerifiesTheCardOfA608(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	verdict, res := s.call()
	got := s.caller.Explain(t.Context(), res)
	require.NoError(t, got.Err)
	assert.Equal(t, s.key.Certificate[0], got.Chain[0].Raw)
	got.Chain = nil
	assert.Equal(t, jwscard.Outcome{Kind: jwscard.KindRejected, Card: desk(), Verified: true, Link: base + "/" + verdict.Reference, Reference: verdict.Reference}, got)
}

func TestCardThatFailsStillLeavesRejected(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	stranger := newIssuer().verifier(t, jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Source: handlerSource(s)}})
	for link, want := range map[string]error{
		s.link():           jwscard.ErrUntrusted,
		s.link() + ".html": jwscard.ErrMalformed,
		base + "/gone.pem": fetch.ErrStatus,
	} {
		reply, err := jwscard.RejectedReply(link)
		require.NoError(t, err)
		got := stranger.Explain(t.Context(), siptest.Response(siptest.Invite(), reply))
		assert.ErrorIs(t, got.Err, want)
		assert.Equal(t, jwscard.Outcome{Kind: jwscard.KindRejected, Link: link, Reference: got.Reference, Err: got.Err}, got)
		assert.Equal(t, want == jwscard.ErrUntrusted, got.Reference != "", "only a card's link has a reference")
	}
}

func TestDefaultVerifierDoesNotFollowALinkToLoopback(t *testing.T) {
	var reached atomic.Bool
	server := httptest.NewTLSServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { reached.Store(true) }))
	t.Cleanup(server.Close)
	v, err := jwscard.NewVerifier(siptest.NewCA().Pool(), jwscard.VerifierConfig{})
	require.NoError(t, err)

	_, err = v.Fetch(t.Context(), server.URL)
	assert.ErrorIs(t, err, fetch.ErrAddress)
	assert.False(t, reached.Load())
}
