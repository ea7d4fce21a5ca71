package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A vector is an input with its right result, from an implementation other than this one.
type vector struct {
	File string
	Args []string
	Want map[string]any
}

func readFile(t testing.TB, name string) string {
	data, err := os.ReadFile(filepath.FromSlash(name))
	require.NoError(t, err)
	return string(data)
}

// loadVectors also moves into testdata, where the vectors' paths start.
func loadVectors(t testing.TB) (vectors []vector) {
	t.Chdir("testdata")
	require.NoError(t, json.Unmarshal([]byte(readFile(t, "cases.json")), &vectors))
	require.NotEmpty(t, vectors)
	return vectors
}

func execute(stdin string, args ...string) (status int, stdout, stderr string) {
	var out, errOut strings.Builder
	status = run(args, strings.NewReader(stdin), &out, &errOut)
	return status, out.String(), errOut.String()
}

func executeJSON(t testing.TB, stdin string, args ...string) (status int, got map[string]any) {
	status, stdout, stderr := execute(stdin, append([]string{"-json"}, args...)...)
	require.Empty(t, stderr)
	require.NoError(t, json.Unmarshal([]byte(stdout), &got))
	return status, got
}

// check feeds the vector's flags and this text to the program.
func (v vector) check(t *testing.T, text string) {
	status, got := executeJSON(t, text, v.Args...)
	if _, fails := v.Want["error"]; fails {
		assert.Contains(t, v.Want["error"], got["error"], "%v", got["faults"])
		assert.Equal(t, exitFault, status)
		return
	}
	assert.Empty(t, got["faults"])
	assert.Equal(t, exitFine, status)
	assertSubset(t, v.Want, got, "")
}

// assertSubset matches objects by subset and lists item by item. Null means absent or empty.
func assertSubset(t *testing.T, want, got any, path string) {
	switch want := want.(type) {
	case nil:
		assert.Empty(t, got, path)
	case map[string]any:
		require.IsType(t, want, got, path)
		for name, value := range want {
			assertSubset(t, value, got.(map[string]any)[name], path+"."+name)
		}
	case []any:
		require.IsType(t, want, got, path)
		require.Len(t, got, len(want), path)
		for i, value := range want {
			assertSubset(t, value, got.([]any)[i], fmt.Sprintf("%s[%d]", path, i))
		}
	default:
		assert.Equal(t, want, got, path)
	}
}

func TestVectors(t *testing.T) {
	for _, v := range loadVectors(t) {
		t.Run(v.File, func(t *testing.T) { v.check(t, readFile(t, v.File)) })
	}
}
