package xmldoc

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/beevik/etree"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Writer builds one UTF-8 document. Its zero value is ready for use.
//
// Names are the caller's constants and are written as given. Text and attribute
// values may come from anyone: they are escaped so that they read back the same.
// Attributes are pairs of name and value, and one with an empty value is left out.
type Writer struct {
	// Compact leaves out indentation and line ends.
	Compact bool

	root, open *etree.Element
	err        error
}

// Open starts an element that holds other elements.
func (w *Writer) Open(name string, attrs ...string) {
	e := etree.NewElement(name)
	kept := make([]etree.Attr, 0, 8) // on the stack, so that the element's own are allocated once
	for ; len(attrs) >= 2; attrs = attrs[2:] {
		if attrs[1] != "" {
			kept = append(kept, etree.Attr{Key: attrs[0], Value: w.checked(name, attrs[1])})
		}
	}
	e.Attr = append(e.Attr, kept...)
	if w.root == nil {
		w.root = e
	} else {
		w.open.AddChild(e)
	}
	w.open = e
}

// Close ends the innermost open element.
func (w *Writer) Close() { w.open = w.open.Parent() }

// Leaf writes a whole element that holds only text.
func (w *Writer) Leaf(name, text string, attrs ...string) {
	w.Open(name, attrs...)
	if text != "" {
		w.open.CreateText(w.checked(name, text))
	}
	w.Close()
}

// Bytes closes what is open and returns the document. It fails with
// [sipmsg.ErrMalformed] if some text held a character that XML cannot carry.
func (w *Writer) Bytes() ([]byte, error) {
	if w.err != nil {
		return nil, w.err
	}
	lineEnd := ""
	if !w.Compact {
		lineEnd = "\n"
		w.root.IndentWithSettings(&etree.IndentSettings{Spaces: 2, PreserveLeafWhitespace: true})
	}
	// Not by way of an etree.Document, whose buffer is several times the size of a challenge.
	out := bytes.NewBuffer(append(append(make([]byte, 0, 1024), declaration...), lineEnd...))
	w.root.WriteTo(out, canonical())
	return append(out.Bytes(), lineEnd...), nil
}

// checked notes a character that etree would replace in silence.
func (w *Writer) checked(element, s string) string {
	if w.err == nil && (!utf8.ValidString(s) || indexForbidden(s) >= 0) {
		w.err = fmt.Errorf("%w XML: <%s>: %s holds a control character or is not UTF-8", sipmsg.ErrMalformed, element, Excerpt(s))
	}
	return s
}

// canonical escapes the tabs and line ends that a reader would otherwise normalise.
func canonical() *etree.WriteSettings {
	return &etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true}
}

// QuoteAttr returns a value as it is written in a start tag, quotes included.
func QuoteAttr(value string) string {
	var out strings.Builder
	(&etree.Attr{Value: value}).WriteTo(&out, canonical())
	return strings.TrimPrefix(out.String(), "=")
}
