package project

import (
	"encoding/json"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The fixture has what the first release marshalled of each sample. Some of that had lost a field or
// could not be read back, and there only the reading is promised.
func TestReleasedJSONStillReadsAndKeepsItsForm(t *testing.T) {
	var released map[string]struct {
		Whole bool
		JSON  json.RawMessage
	}
	require.NoError(t, json.Unmarshal([]byte(read(t, "testdata/v1/values.json")), &released))
	require.NotEmpty(t, released)
	for _, typ := range slices.Concat(plainValues(), refusingValues()) {
		old, found := released[nameOf(typ)]
		delete(released, nameOf(typ))
		if v := reflect.New(typ).Interface(); found && assert.NoError(t, json.Unmarshal(old.JSON, v), nameOf(typ)) && old.Whole {
			data, err := json.Marshal(v)
			require.NoError(t, err, nameOf(typ))
			assert.JSONEq(t, string(old.JSON), string(data), nameOf(typ))
		}
	}
	assert.Empty(t, released, "these are no longer values")
}
