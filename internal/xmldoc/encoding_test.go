package xmldoc_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

// savedForms is one document as editors save it.
func savedForms(t testing.TB) map[string][]byte {
	const body = `<a>Zoë</a>`
	save := func(e encoding.Encoding, declared string) []byte {
		text := body
		if declared != "" {
			text = `<?xml version="1.0" encoding="` + declared + `"?>` + body
		}
		data, err := e.NewEncoder().Bytes([]byte(text))
		require.NoError(t, err)
		return data
	}
	return map[string][]byte{
		"UTF-8":                        save(unicode.UTF8, "utf-8"),
		"UTF-8 with a mark":            save(unicode.UTF8BOM, ""),
		"UTF-8 with a mark and a lie":  save(unicode.UTF8BOM, "ISO-8859-1"),
		"UTF-8 still declared UTF-16":  save(unicode.UTF8, "UTF-16"),
		"UTF-16LE":                     save(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"),
		"UTF-16BE":                     save(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), ""),
		"UTF-16LE with no mark":        save(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16LE"),
		"UTF-16BE with no mark":        save(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), ""),
		"UTF-16 still declared UTF-8":  save(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-8"),
		"Latin-1":                      save(charmap.ISO8859_1, "iso-8859-1"),
		"a code page by a common name": save(charmap.Windows1252, "cp1252"),
		"Macintosh":                    save(charmap.Macintosh, "macintosh"),
	}
}

func TestEveryMarkedEncodingGivesTheSameText(t *testing.T) {
	for name, data := range savedForms(t) {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, "Zoë", parse(t, string(data)).Text())
			text, err := xmldoc.ToUTF8(data)
			require.NoError(t, err)
			assert.Contains(t, []string{"<a>zoë</a>", `<?xml version="1.0" encoding="utf-8"?><a>zoë</a>`}, strings.ToLower(text))
			assert.Equal(t, "<a>Zoë</a>", xmldoc.Fragment(text))
		})
	}
}

func TestAnEncodingIsNeverGuessed(t *testing.T) {
	for text, want := range map[string]string{
		"<a>\nZo\xeb</a>": "line 2: bad encoding: byte 0xeb is not UTF-8",
		`<?xml version="1.0" encoding="klingon"?><a/>`:              `"klingon" is unknown`,
		"<?xml version='1.0' encoding='Shift_JIS'?><a>\x81\x20</a>": `not "Shift_JIS"`,
		"\xff\xfe<\x00a":                "half a UTF-16 character",
		"\xff\xfe<\x00\x00\xd8a\x00":    "half a UTF-16 character",
		"\xff\xfe\x00\x00<\x00\x00\x00": "UTF-32",
	} {
		_, err := xmldoc.Parse([]byte(text), xmldoc.Limits{})
		assert.ErrorIs(t, err, sipmsg.ErrMalformed)
		assert.ErrorIs(t, err, xmldoc.ErrEncoding)
		assert.ErrorContains(t, err, want)
	}
}
