package relay_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

const national, international = "sip:2025550123@example.org", "sip:+12025550123@example.org"

func inAmerica() relay.Config {
	config := trusting()
	config.Trust.Plan = must(dialplan.New("US"))
	return config
}

func TestNumberIsOnePartyAndKeepsItsStoredSpelling(t *testing.T) {
	for added, asserted := range map[string]string{national: international, international: national} {
		before := newWorld(t, trusting())
		rule := before.ask(addition(added))
		require.Equal(t, 401, before.publish(rule.Grant[0], as(asserted)...).Code, "with no plan, no country is guessed")

		w := before.node(inAmerica())
		assert.Equal(t, 401, w.publish(rule.Grant[0], as("sip:2025550124@example.org")...).Code)
		assert.Equal(t, 200, w.publish(rule.Grant[0], as(asserted)...).Code)
		assert.Equal(t, consent.Granted, before.state(added))
		assert.Equal(t, []string{added}, w.recipients("", friends))

		w.publish(rule.Deny[0], as(asserted)...)
		w.remove(added)
		w.assertRefused(addition(asserted), "is known to this list as")
	}
}

func TestNationalNumberFindsItsGlobalPermission(t *testing.T) {
	w := newWorld(t, inAmerica())
	w.agree(addition(international))
	agreed, missing, err := w.Check(t.Context(), id(alice), id(friends), uri(national), uri(international))
	require.NoError(t, err)
	assert.Empty(t, missing)
	assert.Equal(t, []string{international}, urisOf(agreed))

	w.agree(relay.Addition{Owner: id(alice), Target: id(international), Recipient: uri(bob)})
	assert.Equal(t, 202, w.write(national, "Hello"))
}
