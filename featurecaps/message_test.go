package featurecaps_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/featurecaps"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func invite(lines ...string) sipmsg.Request {
	var options []siptest.Option
	for _, line := range lines {
		options = append(options, siptest.Header("feature-caps", line))
	}
	return siptest.Invite(options...)
}

func TestHas(t *testing.T) {
	for _, tt := range []struct {
		name  string
		lines []string
		want  bool
	}{
		{"no header", nil, false},
		{"any place in a set", []string{"*;+a;+sip.608;+b"}, true},
		{"any case", []string{"*;+SIP.608"}, true},
		{"a later line", []string{"*;+a", "*;+sip.608"}, true},
		{"after a broken neighbour", []string{`*;+a="`, "x, *;bad;+sip.608"}, true},
		{"a longer name", []string{"*;+sip.6080"}, false},
		{"inside a value", []string{`*;+a="<;+sip.608;>"`}, false},
		{"without its plus", []string{"*;sip.608"}, false},
		{"without the star", []string{"+sip.608"}, false},
		{"with a broken value", []string{`*;+sip.608="a b"`}, false},
		{"a letter that only folds to s", []string{"*;+ſip.608"}, false},
	} {
		t.Run(tt.name, func(t *testing.T) {
			assert.Equal(t, tt.want, featurecaps.Has(invite(tt.lines...), "sip.608"))
			assert.Equal(t, tt.want, featurecaps.Has(invite(tt.lines...), "+Sip.608"))
		})
	}
}

func TestLookupTakesTheNearest(t *testing.T) {
	found, ok := featurecaps.Lookup(invite(`*;+b, *;+a="near"`, `*;+a="far"`), "A")
	require.True(t, ok)
	assert.Equal(t, `+a="near"`, found.String())
}

func TestLookupAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	req := invite(`*;+a="x,y";bad`, `*;+sip.608="<z>"`)
	assert.Zero(t, testing.AllocsPerRun(10, func() { featurecaps.Has(req, "sip.608") }))
}

func TestReadKeepsTheOrderOfElements(t *testing.T) {
	sets, err := featurecaps.Read(invite("*;+a,*;+b", "*;+c"))
	require.NoError(t, err)
	assert.Equal(t, []string{"*;+a", "*;+b", "*;+c"}, texts(sets))

	_, err = featurecaps.Read(invite("*;+a", "broken"))
	assert.ErrorIs(t, err, featurecaps.ErrMalformed)
}

func TestInsertGoesOnTop(t *testing.T) {
	old := []sipmsg.Header{{Name: "Feature-Caps", Value: "*;+b"}, {Name: "Feature-Caps", Value: "*;+a"}}
	response := siptest.Response(invite(), sipmsg.Reply{Code: 200, Headers: old})
	for _, m := range []sipmsg.Message{invite("*;+b", "*;+a"), response} {
		require.NoError(t, featurecaps.Insert(m, featurecaps.Indicator{Name: "sip.608"}, featurecaps.Indicator{Name: "c"}))
		assert.ErrorIs(t, featurecaps.Insert(m, featurecaps.Indicator{Name: "a b"}), featurecaps.ErrMalformed)
		assert.Equal(t, []string{"*;+sip.608;+c", "*;+b", "*;+a"}, m.Values(featurecaps.HeaderName))
	}
}

func TestInsertRefusesABindingFetch(t *testing.T) {
	fetch := siptest.Request("REGISTER")
	assert.ErrorIs(t, featurecaps.Insert(fetch, featurecaps.Indicator{Name: "a"}), featurecaps.ErrBindingFetch)
	assert.Empty(t, fetch.Values(featurecaps.HeaderName))

	binding := siptest.Request("REGISTER", siptest.Header("m", "<sip:a@192.0.2.1>"))
	assert.NoError(t, featurecaps.Insert(binding, featurecaps.Indicator{Name: "a"}))
}

func TestRemoveKeepsTheRestInOrder(t *testing.T) {
	for _, tt := range []struct {
		name        string
		lines, want []string
	}{
		{"one of several", []string{`*;+A;+x="1,2";+B`}, []string{"*;+A;+B"}},
		{"from every element", []string{"*;+X;+a, *;+b;+x", "* ; +c", "*;+x;+d"}, []string{"*;+a, *;+b", "* ; +c", "*;+d"}},
		{"an emptied set goes", []string{"*;+x,*;+a", "*;+x"}, []string{"*;+a"}},
		{"an emptied header goes", []string{"*;+x"}, nil},
		{"absent", []string{`* ;+xy;+a="<;+x>"`}, []string{`* ;+xy;+a="<;+x>"`}},
		{"a broken neighbour stays", []string{"*;bad;+x"}, []string{"*;bad"}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			req := invite(tt.lines...)
			require.NoError(t, featurecaps.Remove(req, "x"))
			assert.Equal(t, tt.want, req.Values(featurecaps.HeaderName))
		})
	}
}

func TestRemoveLosesNothingWhenItFails(t *testing.T) {
	req, err := sipmsg.Parse([]byte("INVITE sip:a@example.com SIP/2.0\r\nFeature-Caps: *;+x;+a=\"<\\\x00>\"\r\n\r\n"))
	require.NoError(t, err)
	assert.ErrorIs(t, featurecaps.Remove(req, "x"), featurecaps.ErrMalformed)
	assert.True(t, featurecaps.Has(req, "x"))
}
