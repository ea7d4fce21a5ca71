package xcap_test

import (
	"fmt"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestGuessesAreSlowedWithoutShuttingOutTheUser(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		authenticate := xcap.BasicAuth("example.com", func(_, password string) bool { return password == "right" })
		try := func(host int, password string) bool {
			req := httptest.NewRequest("GET", "/", nil)
			req.RemoteAddr = fmt.Sprintf("192.0.2.%d:1", host)
			req.SetBasicAuth("alice", password)
			_, ok := authenticate(req)
			return ok
		}
		require.True(t, try(1, "right"))
		for range 10 {
			try(2, "guess")
		}
		assert.False(t, try(2, "right"))
		assert.True(t, try(3, "right"))
		for host := range 20 {
			try(100+host, "guess")
		}
		assert.False(t, try(4, "right"), "guesses from many addresses add up")
		assert.True(t, try(1, "right"), "she has logged in from there")
		time.Sleep(time.Minute)
		assert.True(t, try(2, "right"))
	})
}

func TestPercentEncodedEntryIsAMember(t *testing.T) {
	s, encoded := newSite(t, xcap.Config{}), `<entry uri="sip%3Abob%40example.org"/>`
	s.expect("202", "PUT", index, lists(list("friends", encoded)))
	key := relay.Key{Target: sipmsg.MustParseIdentity("sip:friends@example.com"), Recipient: sipmsg.MustParseIdentity("sip:bob@example.org")}
	state := func() consent.State {
		state, err := s.relay.State(t.Context(), key)
		require.NoError(t, err)
		return state
	}
	assert.Equal(t, consent.Pending, state())
	require.NoError(t, s.relay.Remove(t.Context(), key))
	s.expect("200", "PUT", node(friends+"/entry[1]"), encoded)
	assert.Equal(t, consent.Pending, state(), "putting it again asks again")
}
