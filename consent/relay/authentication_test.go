package relay_test

import (
	"testing"
	"time"

	"github.com/icholy/digest"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

const dave = "sip:dave@example.com"

func withUsers() relay.Config {
	return relay.Config{Accounts: must(relay.ParseUsers([]byte("alice:wonder\ndave:secret\nanonymous:x"), "example.com"))}
}

// credentials answers the challenge at index i of a 401.
func credentials(refusal sipmsg.Reply, i int, o digest.Options) siptest.Option {
	c := must(digest.ParseChallenge(refusal.Headers[i].Value))
	return siptest.Header("Authorization", must(digest.Digest(c, o)).String())
}

func TestAssertedIdentityMustBeTheRecipientsAndTrusted(t *testing.T) {
	asserting := func(source, value string) []siptest.Option {
		return []siptest.Option{siptest.From(bob), siptest.Source(source), siptest.Header("P-Asserted-Identity", value)}
	}
	for _, tt := range []struct {
		name    string
		options []siptest.Option
		want    int
	}{
		{"the recipient", as(bob), 200},
		{"beside a number", asserting(trunk, "<tel:+12025550123>, <"+bob+">"), 200},
		{"twice", asserting(trunk, "<"+bob+">, <"+bob+">"), 200},
		{"the owner", as(alice), 401},
		{"another in the recipient's name", asserting(trunk, "<"+carol+">"), 401},
		{"from elsewhere", asserting("192.0.2.9", "<"+bob+">"), 401},
		{"broken", asserting(trunk, "<"+bob), 401},
		{"From alone", []siptest.Option{siptest.From(bob), siptest.Source(trunk)}, 401},
	} {
		w := newWorld(t, trusting())
		rule := w.ask(addition(bob))
		for _, to := range []sipmsg.URI{rule.Deny[0], rule.Grant[0]} {
			assert.Equal(t, tt.want, w.publish(to, tt.options...).Code, tt.name)
		}
		assert.Equal(t, map[int]consent.State{200: consent.Granted, 401: consent.Waiting}[tt.want], w.state(bob), tt.name)
	}
}

func TestSignedIdentityMustBeTheRecipients(t *testing.T) {
	ca := siptest.NewCA()
	domain := ca.Signer("example.org")
	verifier := must(stir.NewVerifier(ca.Pool(), stir.VerifierConfig{Chains: fetch.ChainsConfig{Source: fetch.Fixed(domain.ChainPEM())}}))
	signer := must(stir.NewSigner(domain.Key, "https://example.org/chain.pem", stir.SignerConfig{}))
	w := newWorld(t, relay.Config{Trust: sipmsg.Trust{STIR: verifier}})
	rule := w.ask(addition(bob))
	signed := func(from string, to sipmsg.URI) *sipmsg.RawRequest {
		req := siptest.Request("PUBLISH", siptest.From(from), siptest.To(to.String()))
		require.NoError(t, signer.Sign(req))
		return req
	}
	assert.Equal(t, 401, w.publish(rule.Grant[0], siptest.From(bob)).Code)
	assert.Equal(t, 401, w.filter(signed(carol, rule.Grant[0])).Reply.Code)
	turned := signed(bob, rule.Deny[0])
	require.NoError(t, turned.SetRequestURI(rule.Grant[0].String()))
	assert.Equal(t, 401, w.filter(turned).Reply.Code)
	assert.Equal(t, consent.Waiting, w.state(bob))

	assert.Equal(t, 200, w.filter(signed(bob, rule.Grant[0])).Reply.Code)
	assert.Equal(t, consent.Granted, w.state(bob))
}

func TestDigestIsGoodOnce(t *testing.T) {
	for i, algorithm := range []string{"SHA-256", "MD5"} {
		w := newWorld(t, withUsers())
		grant := w.ask(addition(dave)).Grant[0]
		refusal := w.publish(grant)
		require.Equal(t, 401, refusal.Code)
		require.Contains(t, refusal.Headers[i].Value, "algorithm="+algorithm)

		o := digest.Options{Method: "PUBLISH", URI: grant.String(), Username: "dave", Password: "secret", Count: 1}
		answer := credentials(refusal, i, o)
		assert.Equal(t, 200, w.publish(grant, answer).Code)
		assert.Equal(t, consent.Granted, w.state(dave))

		replay := w.node(withUsers()).publish(grant, answer)
		assert.Equal(t, 401, replay.Code, "on another node")
		assert.Contains(t, replay.Value("WWW-Authenticate"), "stale=true")

		o.Count++
		assert.Equal(t, 200, w.publish(grant, credentials(refusal, i, o)).Code)
		o.Count++
		w.clock.Advance(6 * time.Minute)
		assert.Contains(t, w.publish(grant, credentials(refusal, i, o)).Value("WWW-Authenticate"), "stale=true")
	}
}

func TestMD5CanComeFirst(t *testing.T) {
	headers := newWorld(t, relay.Config{MD5First: true}).ErrorReply(nil).Headers
	assert.Contains(t, headers[0].Value, "algorithm=MD5")
	assert.Contains(t, headers[1].Value, "algorithm=SHA-256")
}

func TestWrongDigestIsRefused(t *testing.T) {
	w := newWorld(t, withUsers())
	rule := w.ask(addition(dave))
	for name, spoil := range map[string]func(*digest.Challenge, *digest.Options){
		"password":       func(_ *digest.Challenge, o *digest.Options) { o.Password = "guess" },
		"another user":   func(_ *digest.Challenge, o *digest.Options) { o.Username, o.Password = "alice", "wonder" },
		"no such user":   func(_ *digest.Challenge, o *digest.Options) { o.Username, o.Password = "eve", "" },
		"for the denial": func(_ *digest.Challenge, o *digest.Options) { o.URI = rule.Deny[0].String() },
		"method":         func(_ *digest.Challenge, o *digest.Options) { o.Method = "REGISTER" },
		"own nonce":      func(c *digest.Challenge, _ *digest.Options) { c.Nonce = "abc" },
		"realm":          func(c *digest.Challenge, _ *digest.Options) { c.Realm = "example.net" },
		"no qop":         func(c *digest.Challenge, _ *digest.Options) { c.QOP = nil },
		"algorithm":      func(c *digest.Challenge, _ *digest.Options) { c.Algorithm = "SHA-512" },
	} {
		c := must(digest.ParseChallenge(w.ErrorReply(nil).Value("WWW-Authenticate")))
		o := digest.Options{Method: "PUBLISH", URI: rule.Grant[0].String(), Username: "dave", Password: "secret"}
		spoil(c, &o)
		assert.Equal(t, 401, w.publish(rule.Grant[0], siptest.Header("Authorization", must(digest.Digest(c, o)).String())).Code, name)
	}
	assert.Equal(t, consent.Waiting, w.state(dave))
}

func TestAuthenticateAfterTheFilterIsNoReplay(t *testing.T) {
	w := newWorld(t, withUsers())
	w.ask(addition(dave))
	invite := func(user, password string) sipmsg.Request {
		o := digest.Options{Method: "INVITE", URI: friends, Username: user, Password: password}
		return siptest.Invite(siptest.To(friends), credentials(w.ErrorReply(nil), 0, o))
	}
	req := invite("alice", "wonder")
	assert.Equal(t, id(alice), must(w.Authenticate(w.filter(req).Context, req)))
	_, err := w.Authenticate(t.Context(), req)
	assert.ErrorIs(t, err, relay.ErrUnauthenticated)
	_, err = w.Authenticate(t.Context(), invite("anonymous", "x"))
	assert.ErrorIs(t, err, relay.ErrUnauthenticated)
}
