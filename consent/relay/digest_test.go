package relay_test

import (
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/icholy/digest"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// authorization is Dave's answer to a refusal's first challenge, for a request to the list.
func authorization(refusal sipmsg.Reply, password string) string {
	challenge := must(digest.ParseChallenge(refusal.Headers[0].Value))
	return must(digest.Digest(challenge, digest.Options{Method: "INVITE", URI: friends, Username: "dave", Password: password})).String()
}

func (w *world) logIn(value string) error {
	_, err := w.Authenticate(w.t.Context(), siptest.Invite(siptest.To(friends), siptest.Header("Authorization", value)))
	return err
}

func TestCredentialsAreReadAsSIPWritesThem(t *testing.T) {
	w := newWorld(t, withUsers())
	for _, spelling := range [][2]string{
		{"username=", "Username="}, {", ", ",\t"}, {"realm=", `x="a,b=\"", y, realm = `}, {"Digest ", "DIGEST\t"}, {"qop=auth", `QOP="auth"`},
	} {
		assert.NoError(t, w.logIn(strings.ReplaceAll(authorization(w.ErrorReply(nil), "secret"), spelling[0], spelling[1])), spelling[1])
	}
	assert.ErrorIs(t, w.logIn(authorization(w.ErrorReply(nil), "secret")+`, Username="dave"`), relay.ErrUnauthenticated)
}

func TestUsedNonceIsRememberedForAsLongAsAnyNodeWouldTakeIt(t *testing.T) {
	w := newWorld(t, withUsers())
	w.clock.Advance(5 * time.Minute)
	value := authorization(w.ErrorReply(nil), "secret")
	w.clock.Advance(-5 * time.Minute) // This node's clock is behind that of the one that issued it.
	require.NoError(t, w.logIn(value))
	for range 11 {
		w.clock.Advance(time.Minute)
		assert.ErrorIs(t, w.logIn(value), relay.ErrUnauthenticated)
	}
}

func TestNonceFromTheFutureIsRefused(t *testing.T) {
	w := newWorld(t, withUsers())
	value := authorization(w.ErrorReply(nil), "secret")
	w.clock.Advance(-6 * time.Minute)
	assert.ErrorIs(t, w.logIn(value), relay.ErrUnauthenticated)
}

func TestPasswordGuessesAreSlowed(t *testing.T) {
	w := newWorld(t, withUsers())
	for i := range 10 {
		require.Error(t, w.logIn(authorization(w.ErrorReply(nil), fmt.Sprint(i))))
	}
	refusal := w.ErrorReply(w.logIn(authorization(w.ErrorReply(nil), "secret")))
	assert.Equal(t, "60", refusal.Value("Retry-After"))
	w.clock.Advance(time.Minute)
	assert.NoError(t, w.logIn(authorization(refusal, "secret")))
}

func TestUsersMayBeHashes(t *testing.T) {
	text := []byte("dave:example.com:secret")
	short, long := fmt.Sprintf("%x", md5.Sum(text)), fmt.Sprintf("%X", sha256.Sum256(text))
	for _, hashes := range []string{short, long, short + ":" + long} {
		users := must(relay.ParseUsers([]byte("dave:example.com:"+hashes), "example.com:5070"))
		w := newWorld(t, relay.Config{Accounts: users})
		for _, password := range []string{"secret", "", hashes, "example.com:" + hashes} {
			err := w.logIn(authorization(w.ErrorReply(nil), password))
			if hashes == short { // The client is told to try again with MD5.
				err = w.logIn(authorization(w.ErrorReply(err), password))
			}
			assert.Equal(t, password == "secret", err == nil, "%s, %q", hashes, password)
			assert.Equal(t, password == "secret", users.Check("dave", password))
		}
	}
	_, err := relay.ParseUsers([]byte("dave:example.net:"+short), "example.com")
	assert.ErrorContains(t, err, "line 1: its hash is for another realm than example.com")
}
