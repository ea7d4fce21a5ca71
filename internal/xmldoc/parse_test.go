package xmldoc_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

func parse(t testing.TB, text string) xmldoc.Element {
	t.Helper()
	root, err := xmldoc.Parse([]byte(text), xmldoc.Limits{})
	require.NoError(t, err)
	return root
}

// outline spells out all that an element means, and nothing of how it was written.
func outline(e xmldoc.Element) string {
	out := fmt.Sprintf("{%s}%s", e.Space(), e.Name())
	for a := range e.Attrs() {
		out += fmt.Sprintf(" {%s}%s=%q", a.Space, a.Name, a.Value)
	}
	out += "("
	for child := range e.Children() {
		out += outline(child)
	}
	return out + fmt.Sprintf("%q)", e.Text())
}

var wellFormed = map[string]struct{ text, want string }{
	"default namespace":        {`<a xmlns="u" x="1"><b/></a>`, `{u}a {}x="1"({u}b("")"")`},
	"any prefix":               {`<p:a xmlns:p="u" p:x="1" x="2"/>`, `{u}a {u}x="1" {}x="2"("")`},
	"a binding ends":           {`<p:a xmlns:p="u"><p:b xmlns:p="v"/><p:c/></p:a>`, `{u}a({v}b(""){u}c("")"")`},
	"default undeclared":       {`<a xmlns="u"><b xmlns=""/><c/></a>`, `{u}a({}b(""){u}c("")"")`},
	"declared after its use":   {`<a p:x="1" xmlns:p="u"/>`, `{}a {u}x="1"("")`},
	"the xml prefix":           {`<a xml:lang="de"/>`, `{}a {http://www.w3.org/XML/1998/namespace}lang="de"("")`},
	"references":               {`<a x='&quot;&#10;'>&lt;&amp;&gt;&apos;&#233;&#x1F600;</a>`, `{}a {}x="\"\n"("<&>'é😀")`},
	"text around other things": {`<a>1<!-- <x> -->2<![CDATA[<&amp;]]><?p <y>?>3<b>no</b>4</a>`, `{}a({}b("no")"12<&amp;34")`},
	"line ends":                {"<a x='1\r\n2\t3'>1\r\n2\r3</a>", `{}a {}x="1 2 3"("1\n2\n3")`},
	"tags that are no tags":    {`<a x="/>"><!--></a>--><![CDATA[</a>]]><?p </a>?><b y='">'><c/></b></a>`, `{}a {}x="/>"({}b {}y="\">"({}c("")"")"</a>")`},
	"names of any script":      {`<ሀ:😀 xmlns:ሀ="u" é="1"><?ሀ?></ሀ:😀>`, `{u}😀 {}é="1"("")`},
	"a later version":          {`<?xml version="1.1"?><a>&#xFFFD;</a>`, "{}a(\"\uFFFD\")"},
	"space in tags":            {"<a\n x = '>' ></a\n>", `{}a {}x=">"("")`},
	"pasted after blank lines": {"\r\n\n <?xml version='1.0' standalone='yes'?><!-- c --><a/>\n<!-- d -->\n", `{}a("")`},
}

func TestParseGivesMeaningNotSpelling(t *testing.T) {
	for name, c := range wellFormed {
		t.Run(name, func(t *testing.T) { assert.Equal(t, c.want, outline(parse(t, c.text))) })
	}
}

var illFormed = map[string]string{
	"":                        "line 1: no root element",
	"<!DOCTYPE a>\n<a/>":      "line 1: a DOCTYPE is not allowed",
	"<a>\r\n<!DOCTYPE a></a>": "line 2: a DOCTYPE",
	"<a>\n\n<b></a>":          `line 3: end tag "a" where "b" is open`,
	"<a><b/>":                 `"a" is never closed`,
	"</a>":                    "closes nothing",
	"<a></a":                  `lacks its ">"`,
	"<a/><b/>":                "a second root",
	"<a/>x":                   "outside the root",
	"<![CDATA[x]]><a/>":       "unexpected",
	"<a\rx='\n'>\r&nbsp;</a>": "line 4: invalid character entity &nbsp;",
	"<a x='?a=1&b=2'/>":       "an ampersand is written &amp;",
	"<a>&#0;</a>":             "U+0000",
	"<a>&#xD800;</a>":         "half a UTF-16 character",
	"<a x='&#55296;'/>":       "half a UTF-16 character",
	"<a>]]></a>":              "not in CDATA",
	"<a>\x01</a>":             "U+0001",
	"<a x=1/>":                "in quotes",
	"<a x='<'/>":              "unescaped <",
	"<a x='1'y='2'/>":         "expected a space",
	"<a x='1' x='2'/>":        `"x" repeats`,
	"<a b='' c='' d='' e='' f='' g='' h='' i='' b=''/>": `"b" repeats`,
	"<a xmlns:p='u' xmlns:q='u' p:x='' q:x=''/>":        `"x" repeats`,
	"<p:a/>":                              `prefix "p" is not declared`,
	"<a><b xmlns:p='u'/><p:c/></a>":       `prefix "p" is not declared`,
	"<a xmlns:p=''/>":                     "cannot stand for",
	"<a xmlns:xml='u'/>":                  "cannot stand for",
	"<1/>":                                "expected a name",
	"<a><!-- -- --></a>":                  `"--" not allowed`,
	"<a><!-- </a>":                        "never closed",
	"<a><? ?></a>":                        "needs a name",
	"<!-- c --><?xml version='1.0'?><a/>": "not at the start",
}

func TestParseNamesTheFaultAndItsLine(t *testing.T) {
	for text, want := range illFormed {
		root, err := xmldoc.Parse([]byte(text), xmldoc.Limits{})
		assert.ErrorIs(t, err, sipmsg.ErrMalformed, "%q", text)
		assert.ErrorContains(t, err, want, "%q", text)
		assert.Zero(t, root)
	}
}

func TestElementsAreFoundByNamespace(t *testing.T) {
	root := parse(t, `<a xmlns="u" xmlns:p="v" p:x="1"><p:b>v</p:b><b>u1</b><b>u2</b></a>`)
	b, ok := root.Child("u", "b")
	assert.True(t, ok)
	assert.Equal(t, "u1", b.Text())
	assert.Equal(t, 2, root.Count("u", "b"))
	assert.Equal(t, map[string]string{"": "u", "p": "v"}, maps.Collect(root.Declarations()))
	_, ok = root.Attr("x")
	assert.False(t, ok)
	_, ok = root.AttrNS("http://www.w3.org/2000/xmlns/", "p")
	assert.False(t, ok, "a declaration is no attribute")

	absent, ok := root.Child("w", "b")
	assert.False(t, ok)
	assert.Equal(t, `{}("")`, outline(absent))
}

func TestSpansPlaceThingsInTheText(t *testing.T) {
	const text = `<a>é<p:b xmlns:p="u" x = 'v&amp;'>in</p:b ><c/></a>`
	children := slices.Collect(parse(t, text).Children())
	cut := func(s xmldoc.Span) []string {
		return []string{text[s.Start:s.NameEnd], text[s.Content:s.ContentEnd], text[s.ContentEnd:s.End]}
	}
	assert.Equal(t, []string{"<p:b", "in", "</p:b >"}, cut(children[0].Span()))
	assert.Equal(t, []string{"<c", "", ""}, cut(children[1].Span()))
	attr, _ := children[0].AttrSpan("", "x")
	assert.Equal(t, []string{"x", "v&amp;", "'"}, cut(attr))
}

// twin is outline by way of encoding/xml, which leaves white space in attributes as it is.
func twin(d *xml.Decoder, start xml.StartElement) (string, error) {
	out, text := fmt.Sprintf("{%s}%s", start.Name.Space, start.Name.Local), ""
	for _, a := range start.Attr {
		if a.Name.Space != "xmlns" && a.Name != (xml.Name{Local: "xmlns"}) {
			out += fmt.Sprintf(" {%s}%s=%q", a.Name.Space, a.Name.Local, a.Value)
		}
	}
	for out += "("; ; {
		token, err := d.Token()
		switch token := token.(type) {
		case nil:
			return out, err
		case xml.CharData:
			text += string(token)
		case xml.EndElement:
			return out + fmt.Sprintf("%q)", text), nil
		case xml.StartElement:
			child, err := twin(d, token)
			if out += child; err != nil {
				return "", err
			}
		}
	}
}

func depth(e xmldoc.Element) (deepest int) {
	for child := range e.Children() {
		deepest = max(deepest, depth(child))
	}
	return deepest + 1
}

func FuzzParse(f *testing.F) {
	for _, c := range wellFormed {
		f.Add([]byte(c.text))
	}
	for text := range illFormed {
		f.Add([]byte(text))
	}
	for _, saved := range savedForms(f) {
		f.Add(saved)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		root, err := xmldoc.Parse(data, xmldoc.Limits{})
		if err != nil {
			require.True(t, errors.Is(err, sipmsg.ErrMalformed) || errors.Is(err, sipmsg.ErrTooLarge), err)
			return
		}
		text, err := xmldoc.ToUTF8(data)
		require.NoError(t, err)
		require.Equal(t, outline(root), outline(parse(t, text)))

		_, err = xmldoc.Parse(data, xmldoc.Limits{MaxDepth: depth(root)})
		require.NoError(t, err)
		if depth(root) > 1 {
			_, err = xmldoc.Parse(data, xmldoc.Limits{MaxDepth: depth(root) - 1})
			require.ErrorIs(t, err, sipmsg.ErrTooLarge)
		}

		// encoding/xml has the names of XML 1.0's fourth edition, takes a namespace named "xmlns"
		// for the prefix, and does not normalise attributes.
		if bytes.ContainsAny(data, "\t\r\n") || strings.Contains(outline(root), "{xmlns}") || strings.ContainsFunc(text, func(r rune) bool { return r > '~' }) {
			return
		}
		got, err := twin(xml.NewDecoder(strings.NewReader(text)), xml.StartElement{})
		require.ErrorIs(t, err, io.EOF)
		require.Equal(t, "{}("+outline(root), got)
	})
}
