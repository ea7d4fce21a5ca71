package main

import (
	"context"
	"path/filepath"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEverySceneEndsAsItShould(t *testing.T) {
	var out strings.Builder
	dir := filepath.Join(t.TempDir(), "out")
	require.NoError(t, tour(t.Context(), &out, dir, scenes()), out.String())
	for _, seen := range []string{"608 Rejected", "603 Network Blocked", "419 CAPTCHA Required", "470 Consent Needed", "403 Forbidden", "PRACK", "REFER"} {
		assert.Contains(t, out.String(), "- "+seen)
	}
	for _, name := range []string{"card.jws", "card-chain.pem", "challenge.xml", "permission.xml", "ticket.txt", "vipr-keys.txt"} {
		assert.FileExists(t, filepath.Join(dir, name))
	}
}

func TestSceneThatEndsWronglyFailsTheTour(t *testing.T) {
	busy := scene{"A call", func(ctx context.Context, s *stage) error {
		caller, err := s.party("Caller")
		if err != nil {
			return err
		}
		callee, err := s.party("Callee")
		if err != nil {
			return err
		}
		callee.Server.OnInvite(respond(486, "Busy Here"))
		s.start(ctx, caller, callee)
		_, err = caller.expect(ctx, 200, caller.request(sip.INVITE, "alice", callee.uri("bob")))
		return err
	}}
	var out strings.Builder
	err := tour(t.Context(), &out, "", []scene{busy})
	assert.EqualError(t, err, "A call: INVITE got 486 Busy Here, not 200")
	assert.Equal(t, `1. A call

   Caller                                          Callee
   |-- INVITE ------------------------------------>|
   |<- 486 Busy Here ------------------------------|

   FAILED: INVITE got 486 Busy Here, not 200

`, out.String())
}
