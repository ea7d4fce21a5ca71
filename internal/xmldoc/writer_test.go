package xmldoc_test

import (
	"encoding/xml"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestWriterLaysOutADocument(t *testing.T) {
	for compact, want := range map[bool]string{
		false: "\n<a x=\"1\">\n  <b>t</b>\n  <c/>\n</a>\n",
		true:  `<a x="1"><b>t</b><c/></a>`,
	} {
		w := xmldoc.Writer{Compact: compact}
		w.Open("a", "x", "1", "empty", "")
		w.Leaf("b", "t")
		w.Open("c")
		data, err := w.Bytes()
		require.NoError(t, err)
		assert.Equal(t, `<?xml version="1.0" encoding="UTF-8"?>`+want, string(data))
	}
}

func TestWriterRefusesWhatXMLCannotCarry(t *testing.T) {
	for _, text := range []string{"\x00", "\x1b", "\xff", "\uFFFE"} {
		var inText, inAttr xmldoc.Writer
		inText.Leaf("a", text)
		inAttr.Leaf("a", "", "x", text)
		for _, w := range []xmldoc.Writer{inText, inAttr} {
			data, err := w.Bytes()
			assert.ErrorIs(t, err, sipmsg.ErrMalformed)
			assert.Nil(t, data)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	texts := rapid.StringOf(rapid.RuneFrom([]rune("a <>&\"';#]!-\t\r\né😀\u0085")))
	testenv.Property(t, func(r *rapid.T) {
		text, value := texts.Draw(r, "text"), texts.Draw(r, "value")
		var w xmldoc.Writer
		w.Leaf("a", text, "x", value)
		data, err := w.Bytes()
		require.NoError(r, err)

		root, err := xmldoc.Parse(data, xmldoc.Limits{})
		require.NoError(r, err)
		x, _ := root.Attr("x")
		var other struct {
			Text string `xml:",chardata"`
			X    string `xml:"x,attr"`
		}
		require.NoError(r, xml.Unmarshal(data, &other))
		require.Equal(r, []string{text, value, text, value}, []string{root.Text(), x, other.Text, other.X})
	})
}
