package captcha

import (
	"encoding/base64"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/xmldoc"
)

const (
	// ChallengeType is the Content-Type of a challenge document.
	ChallengeType = "application/captcha-challenge+xml"

	// Namespace is the XML namespace of a challenge document.
	Namespace = "urn:ietf:params:xml:ns:captcha"
)

// A Challenge is the document that asks a caller to solve some tests (the draft's Section 4).
type Challenge struct {
	// ID comes back with each answer.
	ID string

	// MinTests is how many tests must be solved, the required ones included. A document that
	// does not say asks for one, and zero is written by not saying.
	MinTests int

	Tests []Test
}

// A Test is one task of a challenge: a media element.
type Test struct {
	Kind        Kind
	Required    bool
	Instruction string

	// Width and Height are in pixels, and zero if unknown.
	Width, Height int

	// Media holds the same content in one or more formats. To be written, either all are links
	// or none is, as the schema demands.
	Media []Media
}

// Media is a test's content, or a link to it.
type Media struct {
	// Type is a media type such as "image/png".
	Type string

	// URI says where to fetch the content. It is empty if the content came with the document.
	URI string

	// Data is the content. Text is UTF-8, and loses its outer space when it is read.
	Data []byte
}

// IsText reports whether the type is text/*, whose data a document holds as it is. Any other
// data is held in base64.
func (m Media) IsText() bool {
	const prefix = "text/"
	return len(m.Type) >= len(prefix) && strings.EqualFold(m.Type[:len(prefix)], prefix)
}

// Marshal returns the document in UTF-8, valid by the draft's schema. It has no indentation,
// since it often has to fit in a datagram.
func (c Challenge) Marshal() ([]byte, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	minTests := ""
	if c.MinTests > 1 {
		minTests = strconv.Itoa(c.MinTests)
	}
	w := xmldoc.Writer{Compact: true}
	w.Open("challenge", "xmlns", Namespace, "id", c.ID, "min_tests", minTests)
	for _, test := range c.Tests {
		test.write(&w)
	}
	doc, err := w.Bytes()
	if err != nil {
		return nil, prefixed(err)
	}
	return doc, nil
}

func (c Challenge) validate() error {
	switch {
	case c.ID == "":
		return malformed("challenge", "no ID")
	case len(c.Tests) == 0:
		return malformed("challenge", "no Tests")
	case c.MinTests < 0 || c.MinTests > len(c.Tests):
		return malformed("challenge", "MinTests is %d, and there are %d tests", c.MinTests, len(c.Tests))
	}
	for i, test := range c.Tests {
		if fault := test.fault(); fault != "" {
			return malformed("challenge", "test %d, %.64q: %s", i+1, test.Kind, fault)
		}
	}
	return nil
}

// fault says why the test cannot be written, or returns "".
func (t Test) fault() string {
	switch {
	case !t.Kind.isWritable():
		return "Kind is neither a word nor a plain URI"
	case t.Width < 0 || t.Height < 0:
		return "Width or Height is negative"
	}
	for _, m := range t.Media {
		switch {
		case xmldoc.Trim(m.Type) == "":
			return "Media has no Type"
		case m.URI != "" && len(m.Data) > 0, (m.URI == "") != (t.Media[0].URI == ""):
			return "Media mixes URI and Data"
		}
	}
	return ""
}

func (t Test) write(w *xmldoc.Writer) {
	required := ""
	if t.Required {
		required = "true"
	}
	w.Open("media", "var", t.Kind.uri(), "required", required,
		"width", formatPixels(t.Width), "height", formatPixels(t.Height), "instr", t.Instruction)
	for _, m := range t.Media {
		switch {
		case m.URI != "":
			w.Leaf("uri", m.URI, "type", m.Type)
		case m.IsText():
			w.Leaf("data", string(m.Data), "type", m.Type)
		default:
			w.Leaf("data", base64.StdEncoding.EncodeToString(m.Data), "type", m.Type)
		}
	}
	w.Close()
}

func formatPixels(n int) string {
	if n == 0 {
		return ""
	}
	return strconv.Itoa(n)
}
