package sipguard_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/vipr"
)

func TestTicketCountsAsPermission(t *testing.T) {
	keys, err := vipr.NewKeyring(vipr.KeyringConfig{})
	require.NoError(t, err)
	issued, err := keys.Issue(vipr.Grant{Number: siptest.DefaultCallee, GrantedTo: "example.net", GrantingDomain: "example.com"})
	require.NoError(t, err)
	config := strict(t)
	config.Tickets, err = vipr.NewBorder(keys, vipr.BorderConfig{})
	require.NoError(t, err)
	config.NeedsTicket = func(req sipmsg.Request) bool { return req.Origin().Transport.Secure() }

	ticket, partner := siptest.Header(vipr.HeaderName, issued.Value), siptest.Peer(siptest.NewCA().Signer("example.net").Chain...)
	for name, tt := range map[string]struct {
		req  sipmsg.Request
		rule sipguard.Rule
		code int
	}{
		"is not challenged":         {siptest.Invite(ticket, partner), sipguard.RuleTicket, passed},
		"loses to the block list":   {siptest.Invite(ticket, partner, siptest.From(spammer)), sipguard.RuleBlockList, rejected},
		"is no good without TLS":    {siptest.Invite(ticket, siptest.From(friend)), sipguard.RuleBadTicket, 403},
		"is needed on the trunk":    {siptest.Invite(partner, siptest.From(friend)), sipguard.RuleBadTicket, 403},
		"is optional off the trunk": {siptest.Invite(), sipguard.RuleStranger, challenged},
	} {
		t.Run(name, func(t *testing.T) { assertOutcome(t, decide(t, config, tt.req), tt.rule, tt.code) })
	}

	t.Run("reaches the handler", func(t *testing.T) {
		verified, ok := vipr.FromContext(decide(t, config, siptest.Invite(ticket, partner)).Verdict.Context)
		assert.True(t, ok)
		assert.Equal(t, issued.ID, verified.ID)
	})
	t.Run("means nothing to a Guard with no border", func(t *testing.T) {
		assertOutcome(t, decide(t, strict(t), siptest.Invite(ticket, partner)), sipguard.RuleStranger, challenged)
	})
	t.Run("is only reported in a dry run", func(t *testing.T) {
		config.DryRun = true
		assertOutcome(t, decide(t, config, siptest.Invite(partner)), sipguard.RuleBadTicket, passed)
		_, ok := vipr.FromContext(decide(t, config, siptest.Invite(ticket, partner)).Verdict.Context)
		assert.True(t, ok, "a valid one still reaches the handler")
	})
}
