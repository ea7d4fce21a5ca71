package jwscard_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/jwscard"
)

func TestParseCardReadsWhatPeersSend(t *testing.T) {
	tel := jwscard.Card{Tels: []string{"+12025550199"}}
	address := jwscard.Card{Addresses: []string{"12 Main St, 20001"}}
	for name, c := range map[string]struct {
		properties string
		want       jwscard.Card
	}{
		"a number as text":      {`["tel",{},"text","+1 (202) 555.0199"]`, tel},
		"a number as a URI":     {`["tel",{},"uri","TEL:+1-202-555-0199;verstat=x"]`, tel},
		"upper case":            {`["TEL",{"TYPE":"work"},"URI","tel:+12025550199"]`, tel},
		"a list for no params":  {`["tel",[],"text","+12025550199"]`, tel},
		"a value in an array":   {`["tel",{},"text",["+12025550199"]]`, tel},
		"an empty name":         {`["fn",{},"text",""],["tel",{},"text","+12025550199"]`, tel},
		"a SIP URI to call":     {`["tel",{},"uri","sip:desk@example.net"]`, jwscard.Card{Tels: []string{"sip:desk@example.net"}}},
		"an email as a URI":     {`["email",{},"uri","mailto:a@example.net"]`, jwscard.Card{Emails: []string{"a@example.net"}}},
		"a URL as text":         {`["url",{},"text","https:\/\/example.net"]`, jwscard.Card{URLs: []string{"https://example.net"}}},
		"a numeric postal code": {`["adr",{},"text",["",null,["12 Main St"],20001]]`, address},
		"an address as text":    {`["adr",{},"text","12 Main St, 20001"]`, address},
		"a label beside parts":  {`["adr",{"LABEL":"12 Main St, 20001"},"text",["","","x"]]`, address},
		"an empty label":        {`["adr",{"label":" "},"text",["12 Main St","20001"]]`, address},
	} {
		t.Run(name, func(t *testing.T) {
			card, skipped, err := jwscard.ParseCard(jcard(c.properties))
			require.NoError(t, err)
			assert.Empty(t, skipped)
			assert.Equal(t, c.want, plain(card))
		})
	}
}

func TestParseCardReadsAFileAsPeopleSaveIt(t *testing.T) {
	want, _, err := jwscard.ParseCard(jcard(fullCard))
	require.NoError(t, err)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(jcard(fullCard))
	require.NoError(t, err)
	for _, file := range [][]byte{wide, []byte("\uFEFF" + strings.ReplaceAll(string(jcard(fullCard)), "\n", "\r\n") + "\r\n")} {
		got, _, err := jwscard.ParseCard(file)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestBrokenPropertyIsSkippedAndReported(t *testing.T) {
	for property, want := range map[string]string{
		`"note"`:                         "is not an array",
		`["lang",{},"en"]`:               "is not an array",
		`[7,{},"text","x"]`:              "has no name",
		`["note",null,"text","x"]`:       "has parameters that are not an object",
		`["note",{},7,"x"]`:              "has no type",
		`["url",{},"uri",null]`:          "has a value that is not text",
		`["email",{},"text"," "]`:        "is empty",
		`["adr",{},"text",["","",[""]]]`: "is empty",
	} {
		t.Run(property, func(t *testing.T) {
			card, skipped, err := jwscard.ParseCard(jcard(property + `,["tel",{},"text","611"]`))
			require.NoError(t, err)
			assert.Equal(t, jwscard.Card{Tels: []string{"611"}}, card)
			require.Len(t, skipped, 1)
			assert.ErrorIs(t, skipped[0], jwscard.ErrMalformed)
			assert.ErrorContains(t, skipped[0], "property 2")
			assert.ErrorContains(t, skipped[0], want)

			_, _, err = jwscard.ParseCard(jcard(property))
			assert.ErrorIs(t, err, jwscard.ErrNoContact)
			assert.NotErrorIs(t, err, jwscard.ErrMalformed)
			assert.ErrorContains(t, err, want)
		})
	}
}

func TestParseCardRefusesWhatIsNoJCard(t *testing.T) {
	for _, text := range []string{``, `{}`, `[]`, `["vcard"]`, `["vcard",{}]`, `["vcalendar",[]]`, `["vcard",[]`, "BEGIN:VCARD"} {
		_, _, err := jwscard.ParseCard([]byte(text))
		assert.ErrorIs(t, err, jwscard.ErrMalformed, text)
	}
}

func TestParseCardKeepsItsLimits(t *testing.T) {
	nested := func(depth int) []byte {
		return jcard(`["adr",{},"text",` + strings.Repeat("[", depth-3) + `"x"` + strings.Repeat("]", depth-3) + `]`)
	}
	_, _, err := jwscard.ParseCard(nested(32))
	require.NoError(t, err)
	_, _, err = jwscard.ParseCard(nested(33))
	assert.ErrorIs(t, err, jwscard.ErrTooLarge)
	_, _, err = jwscard.Parser{MaxDepth: 33}.ParseCard(nested(33))
	assert.NoError(t, err)
	_, _, err = jwscard.Parser{MaxBytes: 50}.ParseCard(nested(4))
	assert.ErrorIs(t, err, jwscard.ErrTooLarge)

	_, skipped, err := jwscard.ParseCard(jcard(strings.Repeat("0,", 1000) + `["tel",{},"text","611"]`))
	require.NoError(t, err)
	assert.Len(t, skipped, 16)
}

func TestParseCardGrowsWithItsInput(t *testing.T) {
	for name, around := range map[string][3]string{
		"contacts":   {"", `["tel",{"a":"b"},"text","1"],`, ""},
		"properties": {"", `["a",{},"t",1],`, ""},
		"faults":     {"", `0,`, ""},
		"parts":      {`["adr",{},"text",[`, `"a",`, `"z"]],`},
	} {
		t.Run(name, func(t *testing.T) {
			testenv.Growth(t, 5000, func(n int) func() {
				data := jcard(around[0] + strings.Repeat(around[1], n) + around[2] + `["tel",{},"text","611"]`)
				return func() {
					_, _, err := jwscard.ParseCard(data)
					require.NoError(t, err)
				}
			})
		})
	}
}

func FuzzParseCard(f *testing.F) {
	f.Add(jcard(fullCard))
	f.Add(jcard(`["EMAIL",[],"URI",["mailto: mailto:a@b"]],["tel",{"A":1,"a":[]},"text","tel:+1;EXT=1-2"],0`))
	f.Fuzz(func(t *testing.T, data []byte) {
		card, _, err := jwscard.ParseCard(data)
		if err != nil {
			return
		}
		written, err := card.Marshal()
		require.NoError(t, err)
		again, skipped, err := jwscard.Parser{MaxBytes: 1 << 30}.ParseCard(written)
		require.NoError(t, err)
		assert.Empty(t, skipped)
		assert.Equal(t, plain(card), plain(again))
		assert.Equal(t, card.Properties(), again.Properties())
	})
}
