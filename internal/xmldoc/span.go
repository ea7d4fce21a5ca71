package xmldoc

// A Span places an element in its document's UTF-8 text. The start tag is
// [Start, Content) and the end tag [ContentEnd, End), which is empty for <a/>.
type Span struct{ Start, NameEnd, Content, ContentEnd, End int }

// Span returns where the element stands. If [Parse] was given the result of
// [ToUTF8], the offsets are offsets in that.
func (e Element) Span() Span {
	if e.doc == nil {
		return Span{}
	}
	n := e.doc.nodes[e.index]
	return Span{int(n.name.start) - len("<"), int(n.name.end), int(n.content), int(n.contentEnd), int(n.end)}
}

// AttrSpan returns where an attribute stands: its name is [Start, NameEnd), and its value, as
// written between the quotes, [Content, ContentEnd).
func (e Element) AttrSpan(space, name string) (Span, bool) {
	a, ok := e.attribute(space, name)
	if !ok {
		return Span{}, false
	}
	return Span{int(a.start), int(a.end), int(a.value), int(a.valueEnd), int(a.valueEnd) + len(`"`)}, true
}

// Fragment returns the text of [ToUTF8] without a declaration and without outer space.
func Fragment(text string) string { return Trim(text[readProlog(text).end:]) }
