package xmldoc

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/beevik/etree"

	"github.com/sipguard/sipguard/sipmsg"
)

// The limits that a zero [Limits] stands for.
const (
	DefaultMaxBytes = 4 << 20
	DefaultMaxDepth = 32
)

// What a tree may hold for each DefaultMaxBytes that are allowed. A list of that size whose entries
// have real addresses stays well below both.
const (
	maxElements = 200_000
	maxParts    = 300_000 // attributes, comments, instructions and CDATA sections
)

// Limits bounds what [Parse] reads. A field that is not positive has its default.
type Limits struct {
	// MaxBytes is that of the input, before decoding. A document may also have only 200,000
	// elements, or more in proportion to a MaxBytes above the default.
	MaxBytes int

	// MaxDepth is that of elements. The root is at depth 1.
	MaxDepth int
}

func (l Limits) scaled(count int) int {
	return int(min(float64(count)*max(1, float64(l.MaxBytes)/DefaultMaxBytes), math.MaxInt32))
}

// Parse reads a document and returns its root, in time and memory linear in
// len(b). It keeps no reference to b. An error wraps [sipmsg.ErrMalformed] or
// [sipmsg.ErrTooLarge], and has no package prefix: the caller adds its own.
func Parse(b []byte, limits Limits) (Element, error) {
	if limits.MaxBytes <= 0 {
		limits.MaxBytes = DefaultMaxBytes
	}
	if limits.MaxDepth <= 0 {
		limits.MaxDepth = DefaultMaxDepth
	}
	if len(b) > limits.MaxBytes {
		return Element{}, fmt.Errorf("XML %w: %d bytes, and the limit is %d", sipmsg.ErrTooLarge, len(b), limits.MaxBytes)
	}
	text, err := decode(b)
	if err != nil {
		return Element{}, err
	}
	if i := indexForbidden(text); i >= 0 {
		return Element{}, malformedAt(text, i, "character %U is not allowed", []rune(text[i:min(i+4, len(text))])[0])
	}
	spans, readable, err := scan(text, limits)
	if err != nil {
		return Element{}, err
	}
	tree := etree.NewDocument()
	tree.ReadSettings = etree.ReadSettings{PreserveDuplicateAttrs: true, MaxDepth: limits.MaxDepth}
	if err := tree.ReadFromBytes(withLineFeeds(readable)); err != nil {
		return Element{}, unreadable(err)
	}
	doc := &document{text: text, spans: make(map[*etree.Element]Span, len(spans))}
	if err := newResolver(doc, spans).resolve(tree.Root()); err != nil {
		return Element{}, err
	}
	return Element{doc, tree.Root()}, nil
}

// withLineFeeds is XML 1.0's Section 2.11, done early since encoding/xml counts lines by LF alone.
func withLineFeeds(b []byte) []byte {
	if !bytes.Contains(b, []byte("\r")) {
		return b
	}
	return bytes.ReplaceAll(bytes.ReplaceAll(b, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
}

// unreadable cuts etree's error short, since it may quote any amount of a stranger's text.
func unreadable(err error) error {
	syntax, ok := errors.AsType[*xml.SyntaxError](err)
	if !ok {
		return fmt.Errorf("%w XML: %.128s", sipmsg.ErrMalformed, err.Error())
	}
	hint := ""
	if strings.Contains(syntax.Msg, "entity") {
		hint = "; an ampersand is written &amp;"
	}
	return fmt.Errorf("%w XML: line %d: %.128s%s", sipmsg.ErrMalformed, syntax.Line, syntax.Msg, hint)
}

// AttrValue returns what raw means between the quotes of an attribute, and
// whether it may stand there.
func AttrValue(raw string) (string, bool) {
	e, err := Parse([]byte(`<a b="`+strings.ReplaceAll(raw, `"`, "&quot;")+`"/>`), Limits{MaxBytes: math.MaxInt})
	if err != nil {
		return "", false
	}
	return e.Attr("b")
}
