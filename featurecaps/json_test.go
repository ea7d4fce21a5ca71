package featurecaps_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/featurecaps"
)

func TestSetsSurviveJSON(t *testing.T) {
	sets, err := featurecaps.Parse(`*;+sip.608;+a="red,!blue,#>=2";+b="<any \"\t\ext>"`)
	require.NoError(t, err)
	data, err := json.Marshal(sets)
	require.NoError(t, err)
	assert.Contains(t, string(data), `{"Name":"sip.608","Value":{}}`)
	var back []featurecaps.Set
	require.NoError(t, json.Unmarshal(data, &back))
	assert.Equal(t, sets, back)
}

func TestJSONCannotBringInWhatAHeaderCouldNot(t *testing.T) {
	for _, wire := range []string{`a\r\nVia: x`, `a\";+b=\"c`, `<a`} {
		assert.ErrorIs(t, json.Unmarshal([]byte(`{"Wire":"`+wire+`"}`), new(featurecaps.Value)), featurecaps.ErrMalformed, wire)
	}
}

func TestKindReadsByNameOrNumber(t *testing.T) {
	var kinds []featurecaps.Kind
	require.NoError(t, json.Unmarshal([]byte(`[1, "text"]`), &kinds))
	assert.Equal(t, []featurecaps.Kind{featurecaps.List, featurecaps.Text}, kinds)
}
