package reportcode_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/screening/reportcode"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// afterACall returns the filter of a site where siptest's caller has just had a call.
func afterACall(t *testing.T, config reportcode.Config) (sipmsg.Filter, error) {
	engine, err := analytics.New(analytics.Config{})
	require.NoError(t, err)
	guard, err := sipguard.New(decline(), sipguard.Config{Steps: []sipguard.Step{engine}})
	require.NoError(t, err)
	dialler := sipmsg.Caller{Identity: sipmsg.MustParseIdentity("+13035550142")}
	guard.Ended(sipmsg.Attempt{Caller: dialler, Callee: sipmsg.MustParseIdentity(siptest.DefaultCaller)}, sipmsg.Ending{Status: 486})
	return reportcode.New(guard, engine, config)
}

func dial(t *testing.T, config reportcode.Config, user string, options ...siptest.Option) sipmsg.Verdict {
	filter, err := afterACall(t, config)
	require.NoError(t, err)
	verdict, err := filter.Filter(t.Context(), siptest.Invite(append(options, siptest.Target("sip:"+user+"@example.com"))...))
	require.NoError(t, err)
	return verdict
}

func TestOnlyANewCallToTheCodeReports(t *testing.T) {
	config := reportcode.Config{Code: "*57#"}
	for user, code := range map[string]int{"*57%23": 603, "%2A57%23;npdi": 603, "*57": 0, "*607": 0, "+12025550157": 0} {
		assert.Equal(t, code, dial(t, config, user).Reply.Code, user)
	}
	assert.Equal(t, sipmsg.Pass, dial(t, config, "*57%23", siptest.To("<sip:*57%23@example.com>;tag=1")).Action)

	nobody := dial(t, config, "*57%23", siptest.From("tel:+12025550177"))
	assert.Equal(t, 604, nobody.Reply.Code)
	assert.Nil(t, nobody.Flow, "no confirmation of what was not done")
}

func TestSubscriberHearsAConfirmation(t *testing.T) {
	heard := func(config reportcode.Config) sipmsg.Audio {
		call := siptest.NewCall(siptest.Invite(), siptest.Script{})
		require.NoError(t, call.Run(t.Context(), dial(t, config, "*607")))
		return call.Transcript().Audio
	}
	assert.Greater(t, slices.Max(heard(reportcode.Config{})), int16(4000))
	assert.Equal(t, sipmsg.Audio{1, 2, 3}, heard(reportcode.Config{Confirmation: sipmsg.Audio{1, 2, 3}}))

	mute := dial(t, reportcode.Config{CanAnswer: func(sipmsg.Request) bool { return false }}, "*607")
	assert.Nil(t, mute.Flow)
	assert.Equal(t, 603, mute.Reply.Code)
}

func TestNewRefusesACodeThatCannotServe(t *testing.T) {
	for code, says := range map[string]string{"*6a7": "keypad", "911": "emergency", "112": "emergency"} {
		_, err := afterACall(t, reportcode.Config{Code: code})
		assert.ErrorContains(t, err, says)
	}
	_, err := reportcode.New(nil, nil, reportcode.Config{})
	assert.ErrorContains(t, err, "nil")
}
