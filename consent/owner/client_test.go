package owner_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/owner"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func uri(text string) sipmsg.URI { return must(sipmsg.ParseURI(text)) }

var alice, bob, carol = uri("sip:alice@example.com"), uri("sip:bob@example.org"), uri("sip:carol@example.org")

// serveLists starts an XCAP server before a relay that sends nothing.
func serveLists(config xcap.Config) (*httptest.Server, *relay.Relay) {
	nowhere := sipmsg.SenderFunc(func(context.Context, sipmsg.Outgoing) (sipmsg.Response, error) { return nil, errors.New("no network") })
	r := must(relay.New("example.com", relay.NewMemoryStore(), seal.NewKeyring(), nowhere, relay.Config{}))
	login := xcap.BasicAuth("example.com", func(_, password string) bool { return password == "secret" })
	return httptest.NewTLSServer(must(xcap.New(r, "example.com", login, config))), r
}

func clientOf(server *httptest.Server, password string) *owner.Client {
	return must(owner.NewClient(server.URL+"/xcap-root/", alice.Identity(),
		owner.Config{HTTP: server.Client(), Credentials: sipmsg.Credentials{Username: "alice", Password: password}}))
}

func members(t *testing.T, c *owner.Client, list string) (uris []sipmsg.URI) {
	entries, err := c.Members(t.Context(), list)
	require.NoError(t, err)
	for _, e := range entries {
		uris = append(uris, e.URI)
	}
	return uris
}

func TestNamesAndURIsStayText(t *testing.T) {
	server, _ := serveLists(xcap.Config{})
	defer server.Close()
	c, odd := clientOf(server, "secret"), uri("sip:o'b&r/i?e%22n@example.org;x=[1]")
	for _, list := range []string{"friends", `a"]/entry[1] <&> 'é' %41 ~~`} {
		assert.Empty(t, members(t, c, list))
		require.NoError(t, c.Remove(t.Context(), list, bob))
		require.NoError(t, c.Add(t.Context(), list, odd, bob, bob))
		assert.Equal(t, []sipmsg.URI{odd, bob}, members(t, c, list))
		require.NoError(t, c.Remove(t.Context(), list, odd))
		assert.Equal(t, []sipmsg.URI{bob}, members(t, c, list))
	}
}

func TestRemoveFindsWhatOtherClientsWrote(t *testing.T) {
	server, r := serveLists(xcap.Config{})
	defer server.Close()
	put := must(http.NewRequest("PUT", server.URL+"/xcap-root/resource-lists/users/sip:alice@example.com/index", strings.NewReader(
		`<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list name="friends"><entry uri="sip:bob@EXAMPLE.org"/>
		<list/><list><entry uri='sip%3Abob%40example.org'/></list></list></resource-lists>`)))
	put.SetBasicAuth("alice", "secret")
	put.Header.Set("Content-Type", consent.ListsType)
	res := must(server.Client().Do(put))
	require.NoError(t, res.Body.Close())
	require.Equal(t, 202, res.StatusCode)

	c := clientOf(server, "secret")
	require.NoError(t, c.Add(t.Context(), "friends", carol))
	require.NoError(t, c.Remove(t.Context(), "friends", bob))
	assert.Equal(t, []sipmsg.URI{carol}, members(t, c, "friends"))
	assert.Empty(t, must(r.State(t.Context(), relay.Key{Target: uri("sip:friends@example.com").Identity(), Recipient: bob.Identity()})))
}

func TestClientsThatMakeOneListAtOnceLoseNobody(t *testing.T) {
	server, _ := serveLists(xcap.Config{})
	defer server.Close()
	var clients sync.WaitGroup
	for i := range 8 {
		clients.Go(func() {
			assert.NoError(t, clientOf(server, "secret").Add(t.Context(), fmt.Sprint("list", i%2), uri(fmt.Sprintf("sip:user%d@example.org", i))))
		})
	}
	clients.Wait()
	assert.Len(t, members(t, clientOf(server, "secret"), "list0"), 4)
	assert.Len(t, members(t, clientOf(server, "secret"), "list1"), 4)
}

func TestErrorsSayWhy(t *testing.T) {
	server, _ := serveLists(xcap.Config{MaxEntries: 1})
	defer server.Close()
	err := clientOf(server, "secret").Add(t.Context(), "friends", bob, carol)
	assert.ErrorIs(t, err, consent.ErrRefused)
	assert.ErrorContains(t, err, "MaxEntries")
	assert.ErrorContains(t, clientOf(server, "wrong").Remove(t.Context(), "friends", bob), "401 Unauthorized")
	_, err = owner.NewClient("http://example.com/xcap-root", alice.Identity(), owner.Config{})
	assert.ErrorContains(t, err, "HTTPS")

	moved := httptest.NewTLSServer(http.RedirectHandler("/elsewhere", http.StatusFound))
	defer moved.Close()
	assert.ErrorContains(t, clientOf(moved, "secret").Add(t.Context(), "friends", bob), "302")
}
