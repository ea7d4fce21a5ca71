package sipmsg_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestParseAddress(t *testing.T) {
	for text, want := range map[string][3]string{
		"sip:a@h":                             {"", "sip:a@h", ""},
		"sip:a@h ;user=phone":                 {"", "sip:a@h", ";user=phone"},
		"<sip:a@h;user=phone>;tag=1":          {"", "sip:a@h;user=phone", ";tag=1"},
		"Alice B<tel:+1>":                     {"Alice B", "tel:+1", ""},
		` "A, \"<sip:x@y>\";" < sip:a@h > ;x`: {`A, "<sip:x@y>";`, "sip:a@h", ";x"},
		"sip:a@h;x=<sip:b@h>":                 {"", "sip:a@h", ";x=<sip:b@h>"},
		`sip:a@h;x="<sip:b@h>"`:               {"", "sip:a@h", `;x="<sip:b@h>"`},
	} {
		a, err := sipmsg.ParseAddress(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, [3]string{a.Name, a.URI.String(), a.Params.String()}, text)
	}
}

// Most of these would show one caller to us and another to the next hop.
func TestParseAddressRefusesTheAmbiguous(t *testing.T) {
	for text, cause := range map[string]string{
		"":                          "not a scheme",
		"<>":                        "not a scheme",
		"Alice sip:a@h":             "not a scheme",
		`"Alice <sip:a@h>`:          "not a scheme",
		`"A" B <sip:a@h>`:           "follows the closing quote",
		"<sip:a@h":                  "no closing >",
		"<sip:a@h> <sip:b@h>":       "follows the closing >",
		"<sip:a@h>, <sip:b@h>":      "follows the closing >",
		"<sip:a@h>;tag=1,<sip:b@h>": "needs quotes",
		"sip:a@h <sip:b@h>":         "needs quotes",
		"sip:a,sip:b@h":             "a comma outside",
		"<<sip:a@h>>":               "follows the closing >",
	} {
		a, err := sipmsg.ParseAddress(text)
		refused(t, err, sipmsg.ErrMalformed, cause)
		assert.Zero(t, a)
	}
}

func TestAddressesOfAMessage(t *testing.T) {
	req := withHeaders(t, "f: broken", `Contact: "a,b" <sip:a>, sip:b`, "m: <tel:+1>;q=1", "Route: <sip:a>, broken")
	contacts, err := sipmsg.Addresses(req, "Contact")
	require.NoError(t, err)
	assert.Equal(t, `["a,b" <sip:a> <sip:b> <tel:+1>;q=1]`, fmt.Sprint(contacts))

	refused(t, errorOf(sipmsg.Addresses(req, "Route")), sipmsg.ErrMalformed, "(in Route)")
	refused(t, errorOf(sipmsg.From(req)), sipmsg.ErrMalformed, "(in From)")
	refused(t, errorOf(sipmsg.To(req)), sipmsg.ErrMalformed, "no To header")
}

func TestAddressRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		a := sipmsg.Address{Name: headerText().Draw(t, "name"), URI: parseURI(t, uriText().Draw(t, "uri"))}
		a.Params, _ = drawParams(t)
		read, err := sipmsg.Addresses(withHeaders(t, "Contact: "+a.String()+","+a.String()), "Contact")
		require.NoError(t, err)
		require.Equal(t, []sipmsg.Address{a, a}, read)
	})
}

func FuzzParseAddress(f *testing.F) {
	for _, seed := range []string{`"A \"b\"" <sip:a@h;lr>;tag=1`, "A b<tel:+1>", "sip:a@h;x=<y>"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		a, err := sipmsg.ParseAddress(text)
		if err != nil {
			require.ErrorIs(t, err, sipmsg.ErrMalformed)
			return
		}
		again, err := sipmsg.ParseAddress(a.String())
		require.NoError(t, err)
		require.Equal(t, a, again)
	})
}
