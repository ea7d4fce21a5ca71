package relay_test

import (
	"context"
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func textIn(t *testing.T, message sipmsg.Message) string {
	t.Helper()
	part, found, err := sipmsg.FindPart(message, "text/plain")
	require.NoError(t, err)
	require.True(t, found)
	return string(part.Body)
}

func TestRequestHoldsADocumentAndTheSameInWords(t *testing.T) {
	w := newWorld(t, trusting())
	w.add(addition(bob + ";transport=tcp"))
	message := w.flushOne()
	assert.Equal(t, "MESSAGE", message.Method())
	assert.Equal(t, bob+";transport=tcp", message.RequestURI())
	assert.Equal(t, friends, must(sipmsg.From(message)).URI.String())

	rule := ruleIn(t, message)
	assert.True(t, rule.Covers(consent.Translation{Target: uri(friends), Recipient: uri(bob)}))
	assert.False(t, rule.Covers(consent.Translation{Target: uri(alice), Recipient: uri(bob)}))
	require.Len(t, rule.Grant, 1)
	require.Len(t, rule.Deny, 1)
	assert.Regexp(t, `^sip:grant-[\w-]{90}@example\.com$`, rule.Grant[0].String())
	for _, want := range []string{alice, "anyone", friends, bob, rule.Grant[0].String(), rule.Deny[0].String()} {
		assert.Contains(t, textIn(t, message), want)
	}
	assert.NotContains(t, string(message.Body()), "https:")
}

func TestReturnRoutabilityUsesOnlySecureURIs(t *testing.T) {
	w := newWorld(t, relay.Config{BaseURL: "https://example.com/consent/"})
	w.add(addition(bob + ";transport=udp"))
	message := w.flushOne()
	assert.Equal(t, "sips:bob@example.org", message.RequestURI())
	rule := ruleIn(t, message)
	for _, uris := range [][]sipmsg.URI{rule.Grant, rule.Deny} {
		require.Len(t, uris, 2)
		assert.Equal(t, "sips", uris[0].Scheme())
		assert.Regexp(t, `^https://example\.com/consent/(grant|deny)-[\w-]+$`, uris[1].String())
		assert.NotContains(t, textIn(t, message), uris[1].String())
	}
	assert.Equal(t, 200, w.publish(rule.Grant[0]).Code)
	assert.Equal(t, consent.Granted, w.state(bob))
}

func TestWhoGetsReturnRoutability(t *testing.T) {
	users := must(relay.ParseUsers([]byte("dave:secret"), "example.com"))
	always := trusting()
	always.ReturnRoutability = func(sipmsg.URI) bool { return true }
	for _, tt := range []struct {
		name, recipient, scheme string
		config                  relay.Config
	}{
		{"no other way", bob, "sips", relay.Config{}},
		{"a trunk", bob, "sip", trusting()},
		{"a trunk and a number", "tel:+12025550123", "sip", trusting()},
		{"a SIPS URI", "sips:bob@example.org", "sips", trusting()},
		{"an account", "sip:dave@example.com", "sip", relay.Config{Accounts: users}},
		{"a namesake's account", "sip:dave@example.org", "sips", relay.Config{Accounts: users}},
		{"the user's choice", bob, "sips", always},
	} {
		assert.Equal(t, tt.scheme, newWorld(t, tt.config).ask(addition(tt.recipient)).Grant[0].Scheme(), tt.name)
	}
}

func TestChangeOfPolicyNeverWeakensAGrantOrBlocksADenial(t *testing.T) {
	open := newWorld(t, relay.Config{})
	strict := open.node(trusting())
	bearer, plain := open.ask(addition(bob)), strict.ask(addition(carol))

	assert.Equal(t, 401, open.publish(plain.Grant[0]).Code, "it travelled in the clear")
	assert.Equal(t, 401, strict.publish(bearer.Grant[0]).Code)
	assert.Equal(t, 200, strict.publish(bearer.Grant[0], as(bob)...).Code)
	assert.Equal(t, 200, strict.publish(bearer.Deny[0]).Code)
}

func TestAlteredURIsDoNothing(t *testing.T) {
	w := newWorld(t, relay.Config{})
	rule := w.ask(addition(bob))
	grant, deny := rule.Grant[0].String(), rule.Deny[0].String()
	for _, text := range []string{
		strings.Replace(deny, "deny-", "grant-", 1),
		strings.Replace(grant, "grant-", "trigger-", 1),
		strings.Replace(grant, "@", "A@", 1),
		grant[:40] + grant[41:],
		"sips:grant-@example.com",
	} {
		assert.Equal(t, 404, w.publish(uri(text)).Code, text)
	}
	assert.Equal(t, sipmsg.Pass, w.filter(siptest.Message("Hello", siptest.To(grant))).Action)
	assert.Equal(t, consent.Waiting, w.state(bob))
}

func TestCopyOfTheStoreGivesNoWorkingURI(t *testing.T) {
	w := newWorld(t, relay.Config{})
	real := w.ask(addition(bob))
	stored := must(w.store.Get(t.Context(), key(bob).ID()))[0]
	assert.NotContains(t, string(must(json.Marshal(stored))), strings.TrimPrefix(real.Grant[0].User(), "grant-")[:12])

	thief := *w
	thief.keys, thief.store = seal.NewKeyring(), &faultyStore{Store: relay.NewMemoryStore()}
	stored.AskAt = w.clock.Now()
	require.NoError(t, thief.store.Put(t.Context(), stored, 0))
	forged := ruleIn(t, thief.node(relay.Config{}).flushOne())
	assert.Equal(t, 404, w.publish(forged.Grant[0]).Code)
	assert.Equal(t, 404, w.publish(forged.Deny[0]).Code)
}

func TestEveryDenyURIKeepsWorking(t *testing.T) {
	w := newWorld(t, trusting())
	rules := []consent.Rule{w.agree(addition(bob))}
	for range 5 {
		w.keys.Rotate()
		w.clock.Advance(365 * day)
		rules = append(rules, ruleIn(t, w.flushOne()))
		w.publish(rules[len(rules)-1].Grant[0], as(bob)...)
	}
	for _, rule := range rules {
		w.publish(rule.Grant[0], as(bob)...)
		require.Equal(t, consent.Granted, w.state(bob))
		assert.Equal(t, 200, w.publish(rule.Deny[0], as(bob)...).Code)
		assert.Equal(t, consent.Denied, w.state(bob))
	}
}

func TestAnswerBeforeTheResponseIsKept(t *testing.T) {
	for _, code := range []int{200, 408} {
		w := newWorld(t, relay.Config{})
		w.net.respond = func(_ context.Context, message *sipmsg.RawRequest) (int, error) {
			w.publish(ruleIn(t, message).Deny[0])
			return code, nil
		}
		w.ask(addition(bob))
		assert.Equal(t, consent.Denied, w.state(bob))
	}
}

func TestTriggerSendsAFreshDocument(t *testing.T) {
	config := trusting()
	config.MaxAsks = 1 // which the addition uses up
	w := newWorld(t, config)
	first := w.agree(addition(bob))
	trigger := must(w.Recipients(t.Context(), id(""), id(friends)))[0].Trigger
	assert.Equal(t, friends, trigger.Target.String())

	assert.Equal(t, 200, w.publish(trigger.URI).Code)
	message := w.flushOne()
	assert.Equal(t, bob, message.RequestURI())
	assert.Equal(t, consent.Granted, w.state(bob))
	fresh := ruleIn(t, message)
	assert.NotEqual(t, first.Deny, fresh.Deny)

	assert.Equal(t, 480, w.publish(trigger.URI).Code)
	assert.Empty(t, w.flush())
	assert.Equal(t, 200, w.publish(fresh.Deny[0], as(bob)...).Code)
	assert.Empty(t, w.recipients("", friends))
}
