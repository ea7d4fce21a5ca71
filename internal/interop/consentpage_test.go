package interop

import (
	"context"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/internal/interop/browsertest"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func TestConsentPageOnAPhone(t *testing.T) {
	browser := browsertest.New(t)
	server := httptest.NewUnstartedServer(nil)
	var links []string
	sender := sipmsg.SenderFunc(func(_ context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
		links = regexp.MustCompile(`https://[^>\s"]+`).FindAllString(string(out.Body), 2)
		return sipmsg.NewResponse(sipmsg.Reply{Code: 200, Reason: "OK"})
	})
	r, err := relay.New("example.com", relay.NewMemoryStore(), seal.NewKeyring(), sender, relay.Config{
		BaseURL: "https://" + server.Listener.Addr().String() + "/consent",
	})
	require.NoError(t, err)
	server.Config.Handler = r
	server.StartTLS()
	defer server.Close()

	a := relay.Addition{
		Owner:     sipmsg.MustParseIdentity("sip:o'brien&lt;b&gt;" + strings.Repeat("long", 12) + "@example.com"),
		Target:    sipmsg.MustParseIdentity("sip:friends@example.com"),
		Recipient: sipmsg.MustParseIdentity("sip:bob@example.org").URI(),
	}
	_, err = r.Add(t.Context(), a)
	require.NoError(t, err)
	require.NoError(t, r.Flush(t.Context()))
	require.Len(t, links, 2)
	grant, deny := links[0], links[1]
	state := func() consent.State {
		state, err := r.State(t.Context(), relay.Key{Target: a.Target, Recipient: a.Recipient.Identity()})
		require.NoError(t, err)
		return state
	}
	look := func(name, heading string, buttons ...string) {
		t.Helper()
		assert.Equal(t, []string{heading}, browser.Texts("h1"))
		assert.ElementsMatch(t, buttons, browser.Texts("button"))
		assert.Empty(t, browser.Faults())
		browser.Screenshot("consent-" + name)
	}
	require.Equal(t, 200, browser.Open(grant))
	look("ask", "Receive these calls and messages?", "Agree")
	assert.Equal(t, []string{a.Owner.String(), "anyone", a.Target.String(), a.Recipient.String()}, browser.Texts("dd"))
	assert.Equal(t, consent.Waiting, state())
	require.Equal(t, 200, browser.Click("button"))
	look("agreed", "You have agreed")
	assert.Equal(t, consent.Granted, state())

	browser.SetDark(true)
	browser.Open(deny)
	look("refuse", "Refuse these calls and messages?", "Refuse")
	browser.Click("button")
	look("refused", "You have refused")
	assert.Equal(t, consent.Denied, state())

	assert.Equal(t, 404, browser.Open(server.URL+"/consent/grant-guess"))
	look("gone", "This link does not work")
}
