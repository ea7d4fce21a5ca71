package sipguard_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestCallsPassForTwoHoursAfterAnEmergencyCall(t *testing.T) {
	emergency := []siptest.Option{siptest.From("sip:2025550101@pbx.example"), siptest.Target("sip:911@example.com")}
	for name, tt := range map[string]struct {
		dial func(*sipguard.Guard) error
		code int
	}{
		"shown as outward": {func(g *sipguard.Guard) error {
			_, err := g.Outward(t.Context(), siptest.Invite(emergency...))
			return err
		}, passed},
		"filtered, from a trusted PBX": {func(g *sipguard.Guard) error {
			_, err := g.Filter(t.Context(), siptest.Invite(append(emergency, siptest.Source(trunk))...))
			return err
		}, passed},
		"forged by a stranger": {func(g *sipguard.Guard) error {
			_, err := g.Filter(t.Context(), siptest.Invite(emergency...))
			return err
		}, rejected},
	} {
		t.Run(name, func(t *testing.T) {
			config, clock := national(t, spammer), new(siptest.Clock)
			config.Now, config.DoNotOriginate = clock.Now, list(t, friend)
			guard, err := sipguard.New(answer(rejected), config)
			require.NoError(t, err)
			call := func(from, to string) int {
				verdict, err := guard.Filter(t.Context(), siptest.Invite(siptest.From(from), siptest.To(to)))
				require.NoError(t, err)
				return verdict.Reply.Code
			}
			require.NoError(t, tt.dial(guard))
			clock.Advance(2*time.Hour - time.Second)
			assert.Equal(t, tt.code, call(spammer, "+12025550101"))
			assert.Equal(t, rejected, call(spammer, "+12025550102"))
			assert.Equal(t, rejected, call(friend, "+12025550101"))
			clock.Advance(time.Second)
			assert.Equal(t, rejected, call(spammer, "+12025550101"))
		})
	}
}
