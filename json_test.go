package sipguard_test

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestDecisionSurvivesJSONAndLogsNoHeader(t *testing.T) {
	config, clock := strict(t), new(siptest.Clock)
	config.Now = clock.Now
	config.Steps = []sipguard.Step{sipguard.StepFunc(func(context.Context, *sipmsg.Attempt) (sipguard.Ruling, bool) {
		clock.Advance(3 * time.Millisecond)
		return sipguard.Ruling{Score: 20, Reasons: []sipguard.Reason{{Name: "new", Points: 20}}, Err: errors.New("store down")}, false
	})}
	d := decide(t, config, siptest.Invite(siptest.From(stranger), siptest.Header("Authorization", "hunter2")))
	assert.Equal(t, 3*time.Millisecond, d.Took)

	var log strings.Builder
	slog.New(slog.NewJSONHandler(&log, nil)).Info("seen", "decision", d, "verdict", d.Verdict, "request", d.Request)
	assert.Contains(t, log.String(), `"score":20,"reasons":"new+20"`)
	assert.NotContains(t, log.String(), "hunter2")
	assert.NotContains(t, log.String(), "!ERROR")

	data, err := json.Marshal(d)
	require.NoError(t, err)
	var back sipguard.Decision
	require.NoError(t, json.Unmarshal(data, &back))
	d.Request, d.Verdict.Context = nil, nil
	assert.Equal(t, d, back)
}

func TestSettingsAreReadByNameAndKeepTheirNumbers(t *testing.T) {
	var settings struct {
		Proof  sipmsg.Proof
		Advice sipguard.Advice
	}
	for _, text := range []string{`{"Proof":"signed","Advice":"Allow"}`, `{"Proof":2,"Advice":1}`} {
		settings.Proof, settings.Advice = 0, 0
		require.NoError(t, json.Unmarshal([]byte(text), &settings))
		data, err := json.Marshal(settings)
		require.NoError(t, err)
		assert.Equal(t, `{"Proof":2,"Advice":1}`, string(data))
	}
	assert.ErrorContains(t, json.Unmarshal([]byte(`{"Proof":"sworn"}`), &settings), "claimed, asserted, signed")

	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.Var(&settings.Proof, "proof", "")
	flags.Var(&settings.Advice, "advice", "")
	require.NoError(t, flags.Parse([]string{"-proof", "asserted", "-advice", "block"}))
	assert.Equal(t, sipmsg.Asserted, settings.Proof)
	assert.Equal(t, sipguard.Block, settings.Advice)
}

func TestListSurvivesJSON(t *testing.T) {
	const entries = `["!+19005550100","+1900*","anonymous","sip:*@example.net","sip:bob@example.org"]`
	var l sipguard.List
	require.NoError(t, json.Unmarshal([]byte(entries), &l))
	assert.Error(t, json.Unmarshal([]byte(`["2025550100"]`), &l))
	data, err := json.Marshal(&l)
	require.NoError(t, err)
	assert.Equal(t, entries, string(data))
}
