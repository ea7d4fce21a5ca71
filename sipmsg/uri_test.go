package sipmsg_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

func uriText() *rapid.Generator[string] {
	const (
		sip = `(sip|SIPS):(([a-zA-Z0-9+;?/&=,.-]|%[0-7][0-9a-f]){1,10}(:[a-z]{0,3})?@)?([a-zA-Z]{1,5}\.example|192\.0\.2\.1|\[2001:DB8:0::1\])(:[1-9]\d{0,3})?`
		tel = `tel:\+?\d[\d().-]{0,12}`
		par = `(;(user|lr|ext|phone-context)(=(phone|\+1-2|A%41))?){0,3}`
	)
	return rapid.StringMatching(sip + par + `(\?[a-c]=[a-c])?|` + tel + par)
}

func TestParseURIParts(t *testing.T) {
	type parts struct {
		scheme, user, host string
		port               int
		params, headers    string
	}
	for text, want := range map[string]parts{
		"sip:example.com":                          {"sip", "", "example.com", 0, "", ""},
		"SIPS:Al%69ce:pw@Example.COM.:5061;lr?a=b": {"sips", "Alice", "example.com", 5061, ";lr", "a=b"},
		"sip:a;b=c?d@example.com":                  {"sip", "a;b=c?d", "example.com", 0, "", ""},
		"sip:*67#é@pbx_1":                          {"sip", "*67#é", "pbx_1", 0, "", ""},
		"sip:[2001:DB8:0::1]":                      {"sip", "", "[2001:db8::1]", 0, "", ""},
		"sip:a@[::1]:65535?x=y;z":                  {"sip", "a", "[::1]", 65535, "", "x=y;z"},
		"tel:+1-202-555-0100;ext=7":                {"tel", "+1-202-555-0100", "", 0, ";ext=7", ""},
		"tel:911":                                  {"tel", "911", "", 0, "", ""},
		"URN:service:sos":                          {"urn", "", "", 0, "", ""},
		"https://a@example.com/;b?c":               {"https", "", "", 0, "", ""},
	} {
		u := parseURI(t, text)
		assert.Equal(t, want, parts{u.Scheme(), u.User(), u.Host(), u.Port(), u.Params().String(), u.Headers()}, text)
		assert.Equal(t, text, u.String())
	}
}

func TestParseURINamesTheFault(t *testing.T) {
	for cause, texts := range map[string][]string{
		"not a scheme":    {"", "alice", "sip:", ":a", "1sip:a", "<sip:a>", " sip:a"},
		"at byte 5":       {"sip:a b", "sip:a>", `sip:a"`, "sip:a\x7f", "sip:a%4", "sip:a%zz@b", "sip:a%+1@b"},
		"no user":         {"sip:@a", "sip::pw@a"},
		"more than one @": {"sip:a@b@c", "sip:a@b;c=d@e"},
		"the port":        {"sip:a:", "sip:a:0", "sip:a:65536", "sip:a:+1", "sip:a:b"},
		"no valid host":   {"sip:a@", "sip:;lr", "sip:.a", "sip:a..b", "sip:é", "sip:%61", "sip:::1", "sip:[192.0.2.1]", "sip:[fe80::1%25a]"},
		"no valid number": {"tel:+", "tel:-", "tel:+1a", "tel:alice", "tel:;ext=1", "tel:+1@a", "tel:+12025550100:999"},
	} {
		for _, text := range texts {
			u, err := sipmsg.ParseURI(text)
			refused(t, err, sipmsg.ErrMalformed, cause)
			assert.True(t, u.IsZero(), text)
		}
	}
}

func TestURIParametersAreEdited(t *testing.T) {
	u, err := parseURI(t, "sip:a;x=1@example.com;%58=2;lr?h=v").WithParam("x", "b@c;d")
	require.NoError(t, err)
	assert.Equal(t, "sip:a;x=1@example.com;lr;x=b%40c%3Bd?h=v", u.String())
	assert.Equal(t, "sip:a;x=1@example.com;lr?h=v", u.WithoutParam("X").String())

	other := parseURI(t, "https://example.com/;x")
	refused(t, errorOf(other.WithParam("x", "1")), sipmsg.ErrMalformed, "can have no parameters")
	assert.Equal(t, other, other.WithoutParam("x"))
}

func TestURIRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		u, name, value := parseURI(t, uriText().Draw(t, "uri")), "x"+token().Draw(t, "name"), headerText().Draw(t, "value")
		edited, err := u.WithParam(name, value)
		require.NoError(t, err)
		require.Equal(t, edited, parseURI(t, edited.String()))
		got, _ := edited.Params().Get(name)
		require.Equal(t, value, got)
		require.Equal(t, u.Identity(), edited.Identity())
		require.Equal(t, u, edited.WithoutParam(name))
	})
}

func TestURIAndIdentityAsJSON(t *testing.T) {
	var record struct {
		URI, NoURI sipmsg.URI
		ID, NoID   sipmsg.Identity
	}
	require.NoError(t, json.Unmarshal([]byte(`{"URI":"SIP:a;lr","NoURI":"","ID":"tel:+1-2","NoID":""}`), &record))
	written, err := json.Marshal(record)
	require.NoError(t, err)
	assert.JSONEq(t, `{"URI":"SIP:a;lr","NoURI":"","ID":"+12","NoID":""}`, string(written))
	assert.ErrorIs(t, json.Unmarshal([]byte(`{"URI":"a"}`), &record), sipmsg.ErrMalformed)
	assert.ErrorIs(t, json.Unmarshal([]byte(`{"ID":"a"}`), &record), sipmsg.ErrMalformed)
}

func FuzzParseURI(f *testing.F) {
	for _, seed := range []string{"sips:%61;b:c@[::1]:5061;user=phone?d=e", "sip:+1-2@Example.com.", "tel:7-A;phone-context=+1-2", "urn:service:sos"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		u, err := sipmsg.ParseURI(text)
		if err != nil {
			require.ErrorIs(t, err, sipmsg.ErrMalformed)
			return
		}
		require.True(t, u.Equal(u))
		hasOneSpelling(t, u)
		a, err := sipmsg.ParseAddress(sipmsg.Address{URI: u}.String())
		require.NoError(t, err)
		require.Equal(t, u, a.URI)
	})
}
