package featurecaps_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/featurecaps"
)

func list(t *testing.T, items string) featurecaps.Value {
	t.Helper()
	v, err := featurecaps.NewList(strings.Split(items, ",")...)
	require.NoError(t, err)
	return v
}

func TestThreeKindsOfValue(t *testing.T) {
	text, err := featurecaps.NewText(`a "b" <c>`)
	require.NoError(t, err)
	for _, tt := range []struct {
		value      featurecaps.Value
		kind       featurecaps.Kind
		items      []string
		text, wire string
	}{
		{featurecaps.Value{}, featurecaps.None, nil, "", ""},
		{list(t, "a,!b"), featurecaps.List, []string{"a", "!b"}, "", "a,!b"},
		{text, featurecaps.Text, nil, `a "b" <c>`, `<a \"b\" \<c\>>`},
	} {
		assert.Equal(t, tt.kind, tt.value.Kind())
		assert.Equal(t, tt.items, tt.value.Items())
		assert.Equal(t, tt.text, tt.value.Text())
		assert.Equal(t, tt.wire, tt.value.String())
		assert.Equal(t, tt.kind == featurecaps.List, tt.value.Matches("a"))
	}
}

func TestValuesOutsideTheGrammarAreRefused(t *testing.T) {
	for _, item := range []string{
		"", "!", "!!a", "a!", "a,b", `a"`, "<a>", "#", "#1", "#>1", "#=", "#=.5", "#=1e3", "#=Inf",
		"#=--1", "#=1.2.3", "#1:", "#=1" + strings.Repeat("0", 400),
	} {
		_, err := featurecaps.NewList("good", item)
		assert.ErrorIs(t, err, featurecaps.ErrMalformed, "%q", item)
	}
	_, err := featurecaps.NewList()
	assert.ErrorIs(t, err, featurecaps.ErrMalformed)
	for _, text := range []string{"a\rb", "a\nb", "a\x00b", "\xff"} {
		_, err := featurecaps.NewText(text)
		assert.ErrorIs(t, err, featurecaps.ErrMalformed, "%q", text)
	}
}

func TestMatches(t *testing.T) {
	for _, tt := range []struct {
		items, token string
		want         bool
	}{
		{"red,blue", "BLUE", true},
		{"red,blue", "green", false},
		{"!red", "green", true},
		{"!red", "red", false},
		{"TRUE", "true", true},
	} {
		assert.Equal(t, tt.want, list(t, tt.items).Matches(tt.token), "%s in %s", tt.token, tt.items)
	}
}

func TestMatchesNumber(t *testing.T) {
	for _, tt := range []struct {
		items   string
		yes, no float64
	}{
		{"#=1.", 1, 1.5},
		{"#>=-2", -2, -2.5},
		{"#<=+3", 3, 4},
		{"#4:5.5", 5.5, 3.9},
		{"!#4:5", 6, 4},
		{"7,#=1", 1, 7},
	} {
		assert.True(t, list(t, tt.items).MatchesNumber(tt.yes), tt.items)
		assert.False(t, list(t, tt.items).MatchesNumber(tt.no), tt.items)
	}
}
