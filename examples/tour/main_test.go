package main

import (
	"context"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
)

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
