package jws

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

// requireSameAsEncodingJSON walks v beside the slow, obvious reader.
func requireSameAsEncodingJSON(t require.TestingT, v Value) {
	switch {
	case v.IsObject():
		var want map[string]json.RawMessage
		require.NoError(t, json.Unmarshal([]byte(v), &want))
		got := map[string]json.RawMessage{}
		for name, member := range v.Members() {
			got[name] = json.RawMessage(member)
			requireSameAsEncodingJSON(t, member)
		}
		require.Equal(t, want, got)
	case v.IsArray():
		var want []json.RawMessage
		require.NoError(t, json.Unmarshal([]byte(v), &want))
		got := []json.RawMessage{}
		for element := range v.Elements() {
			got = append(got, json.RawMessage(element))
			requireSameAsEncodingJSON(t, element)
		}
		require.Equal(t, want, got)
	default:
		var want *string
		isString := json.Unmarshal([]byte(v), &want) == nil && want != nil
		got, ok := v.Text()
		require.Equal(t, isString, ok)
		if ok {
			require.Equal(t, *want, got)
		}
	}
}

func FuzzValue(f *testing.F) {
	for _, seed := range []string{
		`{}`, `[]`, ` [ 1 , -2.5e3,true,null , "" ] `, `{"a":{"b":[[],{}]},"a":"\\","\"":"]}"}`,
		"{\n\"x\" :\t\"\\ud83d\\ude00\\ud800\" }", `["a,b:c",{"":[0]}]`, `[[`, `"\`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if v, err := (Parser{}).ParseJSON(text); err == nil {
			requireSameAsEncodingJSON(t, v)
		}
	})
}

func TestStringsSurviveARoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		want := rapid.String().Draw(t, "text")
		v, err := Parser{}.ParseJSON("[" + string(AppendString(nil, want)) + ",1]")
		require.NoError(t, err)
		requireSameAsEncodingJSON(t, v)
		for element := range v.Elements() {
			got, _ := element.Text()
			assert.Equal(t, want, got)
			break
		}
	})
}

func TestMemberIsCaseSensitiveAndSingle(t *testing.T) {
	const object = Value(`{"IAT":1,"iat":2,"x":{"y":3},"z":4,"z":5}`)
	for name, want := range map[string]Value{"iat": "2", "Iat": "", "y": ""} {
		got, err := object.Member(name)
		require.NoError(t, err)
		assert.Equal(t, want, got, name)
	}
	_, err := object.Member("z")
	assert.ErrorIs(t, err, sipmsg.ErrMalformed)
}

func TestTimeIsAnyNumber(t *testing.T) {
	for v, want := range map[Value]string{
		"1000000000":           "2001-09-09T01:46:40Z",
		"1e9":                  "2001-09-09T01:46:40Z",
		"1000000000.5":         "2001-09-09T01:46:40.5Z",
		"18446744074709551616": "9999-12-31T23:59:59Z",
		"1e999":                "9999-12-31T23:59:59Z",
		"-1e999":               "0001-01-01T00:00:00Z",
	} {
		got, ok := v.Time()
		assert.True(t, ok, v)
		assert.Equal(t, want, got.Format(time.RFC3339Nano))
	}
	for _, v := range []Value{"", `"1000000000"`, "null", "true", "[1]"} {
		_, ok := v.Time()
		assert.False(t, ok, v)
	}
}

func TestWalkingAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	object := Value(`{"list":[` + strings.Repeat(`"text",`, 9) + `"last"]}`)
	var last string
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		list, _ := object.Member("list")
		for element := range list.Elements() {
			last, _ = element.Text()
		}
	}))
	assert.Equal(t, "last", last)
}
