package sipgomsg_test

import (
	"testing"

	"github.com/icholy/digest"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestSenderAnswersItsRealmsChallengesOnce(t *testing.T) {
	const ours = "digest Realm=\"example.com\",\tnonce=\"n\", qop=\"auth,auth-int\", algorithm=SHA-256, x=y"
	proxy, server := sipmsg.Header{Name: "Proxy-Authenticate", Value: ours}, sipmsg.Header{Name: "WWW-Authenticate", Value: ours}
	stale, foreign := sipmsg.Header{Name: proxy.Name, Value: ours + ", stale=TRUE"}, sipmsg.Header{Name: server.Name, Value: `Digest realm="example.net", nonce="n"`}
	for name, tt := range map[string]struct {
		challenges []sipmsg.Header
		want       int
	}{
		"a proxy, then the server": {[]sipmsg.Header{proxy, server, {}}, 200},
		"a stale nonce":            {[]sipmsg.Header{proxy, stale, {}}, 200},
		"a wrong password":         {[]sipmsg.Header{proxy, proxy}, 407},
		"stale for ever":           {[]sipmsg.Header{proxy, stale, stale, stale, stale}, 407},
		"another realm":            {[]sipmsg.Header{foreign}, 401},
	} {
		t.Run(name, func(t *testing.T) {
			phone := testphone.New(t)
			sender, err := sipgomsg.NewSender(newClient(t, siptest.NewCA()).Client,
				sipgomsg.SenderConfig{Credentials: sipmsg.Credentials{Username: "relay", Password: "secret", Realm: "example.com"}})
			require.NoError(t, err)
			code := make(chan int, 1)
			go func() {
				defer close(code)
				if res, err := sender.Send(t.Context(), textOfSize("sip:bob@"+phone.Addr+";transport=tcp", 1)); assert.NoError(t, err) {
					code <- res.Code()
				}
			}()
			var last *testphone.Message
			for _, challenge := range tt.challenges {
				got := phone.Expect("MESSAGE")
				if last != nil {
					assert.Equal(t, last.Value("Call-ID")+last.Value("From"), got.Value("Call-ID")+got.Value("From"))
					assert.NotEqual(t, last.Value("CSeq"), got.Value("CSeq"))
					c, err := digest.ParseCredentials(got.Value("Proxy-Authorization"))
					require.NoError(t, err)
					want, err := digest.Digest(&digest.Challenge{Realm: "example.com", Nonce: "n", QOP: []string{"auth"}, Algorithm: "SHA-256"},
						digest.Options{Method: "MESSAGE", URI: got.Request().RequestURI(), Username: "relay", Password: "secret", Cnonce: c.Cnonce})
					require.NoError(t, err)
					assert.Equal(t, want.Response, c.Response)
				}
				if last = got; challenge.Name == "" {
					got.Answer(200)
				} else {
					got.Answer(map[string]int{proxy.Name: 407, server.Name: 401}[challenge.Name], challenge)
				}
			}
			assert.Equal(t, tt.want, <-code)
		})
	}
}

func TestCredentialsAreNotForEveryStranger(t *testing.T) {
	_, err := sipgomsg.NewSender(newClient(t, siptest.NewCA()).Client, sipgomsg.SenderConfig{Credentials: sipmsg.Credentials{Username: "relay"}})
	assert.ErrorContains(t, err, "needs a Realm unless Proxy is set")
}
