package xmldoc

import (
	"fmt"
	"iter"
	"strings"

	"github.com/beevik/etree"
)

// A document is checked text, and the place in it of each element of its tree. It never changes.
type document struct {
	text  string
	spans map[*etree.Element]Span
}

// An Element is an element of a parsed document, safe for concurrent use. Two are
// equal if they are the same one. The zero Element has no name, attributes,
// children or text, so an optional child needs no check.
type Element struct {
	doc  *document
	node *etree.Element // with a namespace in each Space, where etree had put a prefix
}

func (e Element) tree() *etree.Element {
	if e.node == nil {
		return new(etree.Element)
	}
	return e.node
}

// Space returns the element's namespace.
func (e Element) Space() string { return e.tree().Space }

// Name returns the element's name without its prefix.
func (e Element) Name() string { return e.tree().Tag }

// Is reports whether the element has this namespace and name.
func (e Element) Is(space, name string) bool { return e.Name() == name && e.Space() == space }

// Text returns the element's own character data, without that of its children.
func (e Element) Text() string {
	var text strings.Builder
	for _, child := range e.tree().Child {
		if data, ok := child.(*etree.CharData); ok {
			text.WriteString(data.Data)
		}
	}
	return text.String()
}

// Attr returns the value of an attribute that has no namespace.
func (e Element) Attr(name string) (string, bool) { return e.AttrNS("", name) }

// AttrNS returns the value of an attribute in a namespace.
func (e Element) AttrNS(space, name string) (string, bool) {
	i := e.indexAttr(space, name)
	if i < 0 {
		return "", false
	}
	return e.node.Attr[i].Value, true
}

// indexAttr does without etree's SelectAttr, for which no namespace means any.
func (e Element) indexAttr(space, name string) int {
	for i, a := range e.tree().Attr {
		if a.Key == name && a.Space == space && space != xmlnsNamespace {
			return i
		}
	}
	return -1
}

// An Attr is an attribute of an element.
type Attr struct{ Space, Name, Value string }

// Attrs yields the attributes, without the namespace declarations.
func (e Element) Attrs() iter.Seq[Attr] {
	return func(yield func(Attr) bool) {
		for _, a := range e.tree().Attr {
			if a.Space != xmlnsNamespace && !yield(Attr{a.Space, a.Key, a.Value}) {
				return
			}
		}
	}
}

// Declarations yields each prefix that the element declares, with its namespace.
// The default namespace has the empty prefix.
func (e Element) Declarations() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for _, a := range e.tree().Attr {
			if a.Space == xmlnsNamespace && !yield(a.Key, a.Value) {
				return
			}
		}
	}
}

// Children yields the child elements in order.
func (e Element) Children() iter.Seq[Element] {
	return func(yield func(Element) bool) {
		for child := range e.tree().ChildElementsSeq() {
			if !yield(Element{e.doc, child}) {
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
