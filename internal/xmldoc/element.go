package xmldoc

import (
	"fmt"
	"iter"
)

// A document is checked text and an index into it. It never changes.
type document struct {
	text   string
	nodes  []node // in document order
	attrs  []attribute
	spaces []string
}

// A name is text[start:end], of which text[local:end] follows the prefix.
type name struct{ space, start, local, end int32 }

func (n name) qualified(text string) string { return text[n.start:n.end] }
func (n name) localName(text string) string { return text[n.local:n.end] }
func (n name) prefix(text string) string    { return text[n.start:max(n.start, n.local-1)] }

type node struct {
	name                     name
	content, contentEnd, end int32 // offsets in the text
	firstAttr                int32
	next                     int32 // the first node that is no descendant
}

type attribute struct {
	name
	value, valueEnd int32
}

func (a attribute) unescaped(text string) string { return unescapeAttr(text[a.value:a.valueEnd]) }

// declared returns the prefix that a namespace declaration binds.
func (a attribute) declared(text string) string {
	if a.local == a.start {
		return ""
	}
	return a.localName(text)
}

// An Element is an element of a parsed document, safe for concurrent use. Two are
// equal if they are the same one. The zero Element has no name, attributes,
// children or text, so an optional child needs no check.
//
// Strings share the memory of the document's text: clone one that is kept for long.
type Element struct {
	doc   *document
	index int32
}

// Space returns the element's namespace.
func (e Element) Space() string {
	if e.doc == nil {
		return ""
	}
	return e.doc.spaces[e.doc.nodes[e.index].name.space]
}

// Name returns the element's name without its prefix.
func (e Element) Name() string {
	if e.doc == nil {
		return ""
	}
	return e.doc.nodes[e.index].name.localName(e.doc.text)
}

// Is reports whether the element has this namespace and name.
func (e Element) Is(space, name string) bool { return e.Name() == name && e.Space() == space }

func (e Element) attributes() []attribute {
	if e.doc == nil {
		return nil
	}
	rest := e.doc.nodes[e.index:]
	if len(rest) == 1 {
		return e.doc.attrs[rest[0].firstAttr:]
	}
	return e.doc.attrs[rest[0].firstAttr:rest[1].firstAttr]
}

// Attr returns the value of an attribute that has no namespace.
func (e Element) Attr(name string) (string, bool) { return e.AttrNS("", name) }

// AttrNS returns the value of an attribute in a namespace.
func (e Element) AttrNS(space, name string) (string, bool) {
	a, ok := e.attribute(space, name)
	if !ok {
		return "", false
	}
	return a.unescaped(e.doc.text), true
}

func (e Element) attribute(space, name string) (attribute, bool) {
	for _, a := range e.attributes() {
		if a.space != xmlnsSpace && a.localName(e.doc.text) == name && e.doc.spaces[a.space] == space {
			return a, true
		}
	}
	return attribute{}, false
}

// An Attr is an attribute of an element.
type Attr struct{ Space, Name, Value string }

// Attrs yields the attributes, without the namespace declarations.
func (e Element) Attrs() iter.Seq[Attr] {
	return func(yield func(Attr) bool) {
		for _, a := range e.attributes() {
			if a.space != xmlnsSpace && !yield(Attr{e.doc.spaces[a.space], a.localName(e.doc.text), a.unescaped(e.doc.text)}) {
				return
			}
		}
	}
}

// Declarations yields each prefix that the element declares, with its namespace.
// The default namespace has the empty prefix.
func (e Element) Declarations() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for _, a := range e.attributes() {
			if a.space == xmlnsSpace && !yield(a.declared(e.doc.text), a.unescaped(e.doc.text)) {
				return
			}
		}
	}
}

// Children yields the child elements in order.
func (e Element) Children() iter.Seq[Element] {
	return func(yield func(Element) bool) {
		if e.doc == nil {
			return
		}
		for i := e.index + 1; i < e.doc.nodes[e.index].next; i = e.doc.nodes[i].next {
			if !yield(Element{e.doc, i}) {
				return
			}
		}
	}
}

// Named yields the children that have this namespace and name.
func (e Element) Named(space, name string) iter.Seq[Element] {
	return func(yield func(Element) bool) {
		for child := range e.Children() {
			if child.Is(space, name) && !yield(child) {
				return
			}
		}
	}
}

// Child returns the first child that has this namespace and name.
func (e Element) Child(space, name string) (Element, bool) {
	for child := range e.Named(space, name) {
		return child, true
	}
	return Element{}, false
}

// Count returns how many children have this namespace and name.
func (e Element) Count(space, name string) int {
	n := 0
	for range e.Named(space, name) {
		n++
	}
	return n
}

// Malformed returns an error that wraps sipmsg.ErrMalformed and names the element
// and its line. Finding the line reads the text, so it is not for use in a loop.
func (e Element) Malformed(format string, args ...any) error {
	text := ""
	if e.doc != nil {
		text = e.doc.text
	}
	return malformedAt(text, e.Span().Start, "<%.64s>: %w", e.Name(), fmt.Errorf(format, args...))
}
