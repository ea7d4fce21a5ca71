package jwscard_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/jwscard"
)

func desk() jwscard.Card {
	return jwscard.Card{Name: "Example Redress Desk", Emails: []string{"redress@example.net"}, Tels: []string{"+12025550199"}}
}

// jcard wraps properties, given as JSON with commas between them.
func jcard(properties string) []byte {
	return []byte(`["vcard",[["version",{},"text","4.0"],` + properties + `]]`)
}

// plain returns the fields of a card, without what else it carries.
func plain(c jwscard.Card) jwscard.Card {
	return jwscard.Card{Name: c.Name, URLs: c.URLs, Emails: c.Emails, Tels: c.Tels, Addresses: c.Addresses}
}

const fullCard = `["fn",{"language":"en"},"text","Desk"],
	["url",{"type":"work"},"uri","https://example.net/r?a=1&b=2"],
	["tel",{"type":["work","voice"],"pref":"1"},"uri","tel:+1-202-555-0199;ext=12"],
	["tel",{},"text","555 0100"],
	["adr",{"group":"hq"},"text",["","",["12 Main St","Floor 2"],"Anytown","DC","20001","USA"]],
	["fn",{"language":"de"},"text","Stelle"],
	["categories",{},"text","redress","calls"],
	["x-count",{},"integer",12345678901234567890],
	["x-open",{},"boolean",true],
	["x-odd",{},"unknown",{"a":null}]`

func TestMarshalWritesTheCanonicalForm(t *testing.T) {
	data, err := jwscard.Card{
		Name:      `The "Desk"`,
		URLs:      []string{"https://example.net/r"},
		Emails:    []string{"redress@example.net", " "},
		Tels:      []string{"+1 (202) 555\u20110199", "611"},
		Addresses: []string{"12 Main St\nAnytown"},
	}.Marshal()
	require.NoError(t, err)
	assert.Equal(t, string(jcard(`["fn",{},"text","The \"Desk\""],["url",{},"uri","https://example.net/r"],`+
		`["email",{},"text","redress@example.net"],["tel",{},"uri","tel:+12025550199"],["tel",{},"text","611"],`+
		`["adr",{"label":"12 Main St\u000aAnytown"},"text",["","","","","","",""]]`)), string(data))
}

func TestFullCardSurvivesARoundTrip(t *testing.T) {
	card, skipped, err := jwscard.ParseCard(jcard(fullCard))
	require.NoError(t, err)
	assert.Empty(t, skipped)
	assert.Equal(t, jwscard.Card{
		Name:      "Desk",
		URLs:      []string{"https://example.net/r?a=1&b=2"},
		Tels:      []string{"+12025550199;ext=12", "555 0100"},
		Addresses: []string{"12 Main St, Floor 2, Anytown, DC, 20001, USA"},
	}, plain(card))

	data, err := card.Marshal()
	require.NoError(t, err)
	assert.JSONEq(t, string(jcard(fullCard)), string(data))
	assert.Contains(t, string(data), "12345678901234567890")
}

func TestFieldsHaveTheLastWord(t *testing.T) {
	card, _, err := jwscard.ParseCard(jcard(fullCard))
	require.NoError(t, err)
	card.Name, card.Tels = "New Desk", []string{"+12025550198"}

	data, err := card.Marshal()
	require.NoError(t, err)
	assert.Contains(t, string(data), `["fn",{},"text","New Desk"]`)
	assert.Contains(t, string(data), "tel:+12025550198")
	assert.NotContains(t, string(data), "0199")
	assert.Contains(t, string(data), "x-open")
}

func TestAddShowsAContactInTheFieldsAndLeavesCopiesAlone(t *testing.T) {
	fax := jwscard.Property{Name: "tel", Params: map[string][]string{"type": {"fax"}}, Type: "uri", Values: []any{"tel:+1-202-555-0198"}}
	card := desk()
	card.Tels = append(make([]string, 0, 4), card.Tels...)
	other := card

	require.NoError(t, card.Add(fax))
	require.NoError(t, other.AddContact("tel:+12025550197"))
	assert.Equal(t, []string{"+12025550199", "+12025550198"}, card.Tels)
	assert.Contains(t, card.Properties(), fax)
}

func TestAddRefuses(t *testing.T) {
	for want, p := range map[string]jwscard.Property{
		"has no name":           {Values: []any{"x"}},
		"a type and a value":    {Name: "note"},
		"not text":              {Name: "email", Values: []any{7}},
		"no place":              {Name: "BEGIN", Values: []any{"VCARD"}},
		"not UTF-8":             {Name: "note", Values: []any{[]any{"caf\xe9"}}},
		"unsupported type":      {Name: "note", Values: []any{func() {}}},
		`parameter "pid" twice`: {Name: "note", Params: map[string][]string{"pid": {"1"}, "PID": {"2"}}, Values: []any{"x"}},
	} {
		t.Run(want, func(t *testing.T) {
			card := desk()
			err := card.Add(p)
			assert.ErrorIs(t, err, jwscard.ErrMalformed)
			assert.ErrorContains(t, err, want)
			assert.Equal(t, desk(), card)
		})
	}
}

func TestAddContact(t *testing.T) {
	var card jwscard.Card
	for _, uri := range []string{" https://example.net/r ", "MAILTO:a%2Bb@example.net?subject=x", "tel:+1 202-555-0199;ext=4;isub=9"} {
		require.NoError(t, card.AddContact(uri))
	}
	want := jwscard.Card{URLs: []string{"https://example.net/r"}, Emails: []string{"a+b@example.net"}, Tels: []string{"+12025550199;ext=4"}}
	assert.Equal(t, want, card)

	for _, uri := range []string{"", "redress@example.net", "http://example.net", "https://", "https://a b", "mailto:", "mailto:a@b,c@d", "tel:5550199", "tel:+", "tel:+1;ext=x", "javascript:1"} {
		assert.ErrorIs(t, card.AddContact(uri), jwscard.ErrMalformed, uri)
	}
	assert.Equal(t, want, card)
}

func TestCardNeedsAContactAndUTF8(t *testing.T) {
	_, err := jwscard.Card{Name: "Desk", URLs: []string{" "}, Tels: []string{"tel:"}}.Marshal()
	assert.ErrorIs(t, err, jwscard.ErrNoContact)
	_, err = jwscard.Card{Name: "Caf\xe9", Tels: []string{"611"}}.Marshal()
	assert.ErrorIs(t, err, jwscard.ErrMalformed)
}

func TestCardIsAJCardInsideOtherJSON(t *testing.T) {
	type settings struct{ Main, Spare jwscard.Card }
	data, err := json.Marshal(settings{Main: desk()})
	require.NoError(t, err)
	assert.Contains(t, string(data), `"Main":["vcard",`)

	var got settings
	require.NoError(t, json.Unmarshal(data, &got))
	assert.Equal(t, settings{Main: desk()}, got)
	assert.ErrorIs(t, json.Unmarshal(jcard(`["tel",{},"text","611"],["lang"]`), &got.Main), jwscard.ErrMalformed)
}

func TestCardRoundTrips(t *testing.T) {
	text := rapid.Map(rapid.String(), func(s string) string { return "a" + s + "z" })
	testenv.Property(t, func(t *rapid.T) {
		card := jwscard.Card{
			Name:      text.Draw(t, "name"),
			URLs:      append([]string(nil), rapid.SliceOf(text).Draw(t, "urls")...),
			Emails:    rapid.SliceOfN(text, 1, 3).Draw(t, "emails"),
			Tels:      append([]string(nil), rapid.SliceOf(rapid.StringMatching(`\+[0-9]{1,15}(;ext=[0-9]+)?`)).Draw(t, "tels")...),
			Addresses: append([]string(nil), rapid.SliceOf(text).Draw(t, "addresses")...),
		}
		extra := jwscard.Property{
			Name:   rapid.StringMatching(`x-[a-z]+`).Draw(t, "property"),
			Params: map[string][]string{"p": rapid.SliceOfN(rapid.String(), 1, 3).Draw(t, "parameter")},
			Type:   "unknown",
			Values: []any{rapid.String().Draw(t, "value"), []any{true, json.Number("1.50")}},
		}
		require.NoError(t, card.Add(extra))

		data, err := card.Marshal()
		require.NoError(t, err)
		got, skipped, err := jwscard.ParseCard(data)
		require.NoError(t, err)
		assert.Empty(t, skipped)
		assert.Equal(t, card, got)
		assert.Contains(t, got.Properties(), extra)
	})
}
