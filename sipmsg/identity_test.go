package sipmsg_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestOneSpellingForAnIdentity(t *testing.T) {
	for want, texts := range map[string][]string{
		"+12025550100": {
			" +1 (202) 555-0100 ", "tel:+1.202.555.0100;verstat=TN-Validation-Passed", "sips:+12025550100@example.com:5061",
			"sip:+1-202-555-0100;verstat=x@example.net;user=phone", "sip:%2B1%32025550100:pw@example.com",
		},
		"sip:Alice@example.com":           {"SIPS:%41lice:pw@EXAMPLE.com.;transport=tls?s=x"},
		"sip:alice@example.com:5060":      {"sip:alice@example.com:05060"},
		"sip:a;b@example.com":             {"sip:a;b@example.com"},
		"sip:a%3Bb%23%C3%A9@example.com":  {"sip:a%3bb#é@example.com"},
		"sip:2025550100@example.com":      {"sip:2025550100@example.com", "sip:2025550100;npdi@example.com;user=phone"},
		"sip:+1x@example.com":             {"sip:+1x@example.com"},
		"sip:[2001:db8::1]":               {"sip:[2001:DB8:0::1];lr"},
		"tel:5550100;phone-context=+1202": {"tel:555-0100;ext=1;Phone-Context=+1-202"},
		"tel:*67%23":                      {"tel:*67#", "tel:*67%23"},
		"urn:service:SOS":                 {"URN:service:SOS"},
	} {
		for _, text := range texts {
			id, err := sipmsg.ParseIdentity(text)
			require.NoError(t, err, text)
			assert.Equal(t, want, id.String(), text)
			assert.Equal(t, want[0] == '+', id.IsNumber(), text)
		}
	}
}

func TestParseIdentityGuessesNothing(t *testing.T) {
	for text, cause := range map[string]string{
		"":                  "country code",
		"2025550100":        "country code",
		"alice@example.com": "sip:user@host",
		"+":                 "not + and digits",
		"+1900*":            "not + and digits",
		"+١٢":               "not + and digits",
		"sip:a@":            "no valid host",
	} {
		refused(t, errorOf(sipmsg.ParseIdentity(text)), sipmsg.ErrMalformed, cause)
	}
	assert.Panics(t, func() { sipmsg.MustParseIdentity("alice") })
}

func TestIsAnonymous(t *testing.T) {
	for text, want := range map[string]bool{
		"sip:anonymous@anonymous.invalid": true,
		"sip:Anonymous@192.0.2.1":         true,
		"sip:restricted@example.com":      true,
		"sip:x@Anonymous.INVALID":         true,
		"sip:anonymously@example.com":     false,
		"sip:x@notinvalid":                false,
		"+12025550100":                    false,
	} {
		assert.Equal(t, want, sipmsg.MustParseIdentity(text).IsAnonymous(), text)
	}
	assert.True(t, sipmsg.Identity{}.IsAnonymous())
}

func TestIdentityDomain(t *testing.T) {
	for text, want := range map[string]string{"sip:a@Example.com:5061": "example.com", "sip:+1@example.com": "", "mailto:a@example.com": ""} {
		assert.Equal(t, want, sipmsg.MustParseIdentity(text).Domain(), text)
	}
}

func hasOneSpelling(t require.TestingT, u sipmsg.URI) {
	id := u.Identity()
	again, err := sipmsg.ParseIdentity(id.String())
	require.NoError(t, err)
	require.Equal(t, id, again)
	require.Equal(t, id, id.URI().Identity())
	require.Equal(t, id, id.Clone())
}

func TestIdentityRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) { hasOneSpelling(t, parseURI(t, uriText().Draw(t, "uri"))) })
}
