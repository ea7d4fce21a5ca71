package sipmsg_test

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

func pairs(p sipmsg.Params) (all []string) {
	for name, value := range p.All() {
		all = append(all, name+"="+value)
	}
	return all
}

func TestParseParams(t *testing.T) {
	for text, want := range map[string][]string{
		"":                            nil,
		"a=1":                         {"a=1"},
		" ; A = 1 ;; lr ;":            {"A=1", "lr="},
		`;t="x;\"y\"";u=<sip:a;b>`:    {`t=x;"y"`, "u=<sip:a;b>"},
		";received=[::1];b=c=d;e=%41": {"received=[::1]", "b=c=d", "e=%41"},
	} {
		p, err := sipmsg.ParseParams(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, pairs(p), text)
	}
	for text, cause := range map[string]string{
		";=1":      "not a token",
		";a b=1":   "not a token",
		`;a="`:     "unbalanced quotes",
		`;a="b"c`:  "unbalanced quotes",
		";a=<b":    "unbalanced angle brackets",
		";a=<b>c":  "unbalanced angle brackets",
		";a=b c":   "needs quotes",
		";a=b,c":   "needs quotes",
		`;a=b";c"`: "needs quotes",
	} {
		refused(t, errorOf(sipmsg.ParseParams(text)), sipmsg.ErrMalformed, cause)
	}
}

func TestParamsAreFoundAndEditedInAnyCase(t *testing.T) {
	head, p, err := sipmsg.CutParams(`"a;b" ;Tag=1;lr;tag=2`)
	require.NoError(t, err)
	assert.Equal(t, `"a;b"`, head)
	value, _ := p.Get("TAG")
	assert.Equal(t, "1", value)
	_, ok := p.Get("lr")
	assert.True(t, ok)
	_, ok = p.Get("l")
	assert.False(t, ok)

	assert.Equal(t, ";lr", p.Without("tag").String())
	set, err := p.With("tag", "a b")
	require.NoError(t, err)
	assert.Equal(t, `;lr;tag="a b"`, set.String())
	assert.Equal(t, ";Tag=1;lr;tag=2", p.String())
}

// drawParams returns parameters that no header gives a meaning to, and their pairs.
func drawParams(t *rapid.T) (p sipmsg.Params, want []string) {
	for i, value := range rapid.SliceOfN(headerText(), 0, 4).Draw(t, "values") {
		name := strconv.Itoa(i) + token().Draw(t, "name")
		var err error
		p, err = p.With(name, value)
		require.NoError(t, err)
		want = append(want, name+"="+value)
	}
	return p, want
}

func TestParamsRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		p, want := drawParams(t)
		read, err := sipmsg.ParseParams(p.String())
		require.NoError(t, err)
		require.Equal(t, want, pairs(read))
	})
}

func FuzzParseParams(f *testing.F) {
	f.Add(`a=1; b="c;\"";d=<e;f>;g`)
	f.Fuzz(func(t *testing.T, text string) {
		p, err := sipmsg.ParseParams(text)
		if err != nil {
			require.ErrorIs(t, err, sipmsg.ErrMalformed)
			return
		}
		// No text may swallow a parameter that is added after it.
		p, err = p.With("last", "a;b")
		require.NoError(t, err)
		p, err = sipmsg.ParseParams(p.String())
		require.NoError(t, err)
		value, _ := p.Get("last")
		require.Equal(t, "a;b", value)
	})
}
