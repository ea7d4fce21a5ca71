package jwscard_test

import (
	"encoding/json"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func throughJSON[T any](t *testing.T, value T) (back T) {
	t.Helper()
	data, err := json.Marshal(value)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &back))
	return back
}

func TestOutcomeAndTokenSurviveJSON(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	_, res := s.call()
	verified := s.caller.Explain(t.Context(), res)
	require.NotEmpty(t, verified.Chain)
	for _, outcome := range []jwscard.Outcome{{}, verified, {Kind: jwscard.KindRejected, Err: jwscard.ErrNoLink}} {
		assert.Equal(t, outcome, throughJSON(t, outcome))
	}
	token := jwscard.Token{Card: desk(), IssuedAt: time.Unix(1, 0).UTC(), Chain: verified.Chain, Skipped: []error{errors.New("empty")}}
	assert.Equal(t, token, throughJSON(t, token))
	assert.Less(t, len(verified.LogValue().String()), 500, "a log line has no certificate")
}

func TestOutcomeKeepsItsFormInJSON(t *testing.T) {
	const stored = `{"Kind":1,"Card":null,"Verified":false,"Chain":null,"Link":"","Reference":"","Err":null,"MayReroute":false}`
	data, err := json.Marshal(jwscard.Outcome{Kind: jwscard.KindRejected})
	require.NoError(t, err)
	assert.JSONEq(t, stored, string(data))

	var outcome jwscard.Outcome
	require.NoError(t, json.Unmarshal([]byte(`{"Kind":"blocked","Err":{}}`), &outcome))
	assert.Equal(t, jwscard.KindBlocked, outcome.Kind)
	assert.Error(t, outcome.Err)
}

func TestRecordStillMatchesAfterJSON(t *testing.T) {
	s := newSite(t, jwscard.BlockerConfig{})
	verdict, err := s.Filter(t.Context(), siptest.Invite(siptest.Header("Call-ID", "a84b4c76")))
	require.NoError(t, err)
	record, err := s.Open(verdict.Reference)
	require.NoError(t, err)
	assert.True(t, throughJSON(t, record).Matches("a84b4c76"))
	assert.False(t, throughJSON(t, record).Matches("another"))
}
