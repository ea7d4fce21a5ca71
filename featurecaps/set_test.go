package featurecaps_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/featurecaps"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

func texts(sets []featurecaps.Set) []string {
	var all []string
	for _, set := range sets {
		all = append(all, set.String())
	}
	return all
}

func TestParseReadsWhatPeersSend(t *testing.T) {
	for _, tt := range []struct {
		name, line string
		want       []string
	}{
		{"one indicator", "*;+sip.608", []string{"*;+sip.608"}},
		{"no indicator", "*", []string{"*"}},
		{"two elements", "*;+a;+b,*;+c", []string{"*;+a;+b", "*;+c"}},
		{"space around separators", " * ;\t+a = \"x\" , * ; +b ", []string{`*;+a="x"`, "*;+b"}},
		{"case of names, not of values", `*;+SIP.PNS="APNs"`, []string{`*;+sip.pns="APNs"`}},
		{"separators inside values", `*;+a="x,y";+b="<;,=\">";+c`, []string{`*;+a="x,y";+b="<;,=\">";+c`}},
		{"every character of a name", "*;+a1!'.-%", []string{"*;+a1!'.-%"}},
		{"token without quotes", "*;+sip.pns=apns", []string{`*;+sip.pns="apns"`}},
		{"stray separators", "*;;+a;,", []string{"*;+a"}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			sets, err := featurecaps.Parse(tt.line)
			require.NoError(t, err)
			assert.Equal(t, tt.want, texts(sets))
		})
	}
}

func TestParseNamesTheFault(t *testing.T) {
	for line, want := range map[string]string{
		"+sip.608":          "set 1",
		"*;+a, x;+b":        "set 2",
		"*;sip.608":         "no + in front",
		"*;+":               "a name is a letter",
		"*;+608":            "a name is a letter",
		"*;+a_b":            "a name is a letter",
		"*;+a=":             "the value",
		`*;+a=""`:           "the value",
		`*;+a="x`:           "the value",
		`*;+a="x,,y"`:       "the value",
		`*;+a="x y"`:        "the value",
		`*;+a="<x"`:         "the value",
		`*;+a="<x>y>"`:      "the value",
		`*;+a="<x\>"`:       "the value",
		"*;+a=\"<\xff>\"":   "the value",
		"*;+a=\"<x\r\ny>\"": "the value",
	} {
		t.Run(line, func(t *testing.T) {
			sets, err := featurecaps.Parse(line)
			require.ErrorIs(t, err, featurecaps.ErrMalformed)
			assert.ErrorContains(t, err, want)
			assert.Nil(t, sets)
		})
	}
}

func TestHeaderRefusesBadNames(t *testing.T) {
	for _, name := range []string{"", "+sip.608", "608", "a;+b", "a\r\nVia: x", "é"} {
		_, err := featurecaps.Set{{Name: name}}.Header()
		assert.ErrorIs(t, err, featurecaps.ErrMalformed, "%q", name)
	}
}

func drawIndicator(t *rapid.T) featurecaps.Indicator {
	indicator := featurecaps.Indicator{Name: rapid.StringMatching(`[a-z][a-z0-9!'.%-]{0,12}`).Draw(t, "name")}
	var err error
	switch rapid.IntRange(0, 2).Draw(t, "kind") {
	case 1:
		item := rapid.StringMatching(`!?([\w.%*+'~-]{1,6}|#(<=|>=|=|-?\d:)[+-]?\d{1,3}(\.\d?)?)`)
		items := rapid.SliceOfN(item, 1, 4).Draw(t, "items")
		indicator.Value, err = featurecaps.NewList(items...)
		require.Equal(t, items, indicator.Value.Items())
	case 2:
		text := rapid.StringMatching(`([^\r\n\x00]|["\\<>,;])*`).Draw(t, "text")
		indicator.Value, err = featurecaps.NewText(text)
		require.Equal(t, text, indicator.Value.Text())
	}
	require.NoError(t, err)
	return indicator
}

func TestSetRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		set := featurecaps.Set(rapid.SliceOfN(rapid.Custom(drawIndicator), 1, 5).Draw(t, "set"))
		header, err := set.Header()
		require.NoError(t, err)
		require.NoError(t, header.Validate())
		sets, err := featurecaps.Parse(header.Value)
		require.NoError(t, err)
		require.Equal(t, []featurecaps.Set{set}, sets)
	})
}

func TestParseGrowsWithItsInput(t *testing.T) {
	for _, unit := range []string{";+a", ",*", `;+a="x,y"`} {
		testenv.Growth(t, 1000, func(n int) func() {
			line := "*" + strings.Repeat(unit, n)
			return func() {
				_, err := featurecaps.Parse(line)
				require.NoError(t, err)
			}
		})
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"*;+sip.608", `*;+a="!x,#1:2.5";+b="<\"\>>", *;+c=d`, `*;+a="`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, line string) {
		sets, err := featurecaps.Parse(line)
		if err != nil {
			require.ErrorIs(t, err, featurecaps.ErrMalformed)
			return
		}
		again, err := featurecaps.Parse(strings.Join(texts(sets), ","))
		require.NoError(t, err)
		require.Equal(t, sets, again)

		req := invite(line)
		if len(sets) > 0 && len(sets[0]) > 0 {
			first := sets[0][0]
			found, _ := featurecaps.Lookup(req, first.Name)
			require.Equal(t, first, found)
			require.NoError(t, featurecaps.Remove(req, first.Name))
			require.False(t, featurecaps.Has(req, first.Name))
		}
	})
}
