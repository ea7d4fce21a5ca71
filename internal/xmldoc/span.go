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
	return e.doc.spans[e.node]
}

// AttrSpan returns where an attribute stands: its name is [Start, NameEnd), and its value, as
// written between the quotes, [Content, ContentEnd).
func (e Element) AttrSpan(space, name string) (span Span, ok bool) {
	i := e.indexAttr(space, name)
	if i < 0 {
		return Span{}, false
	}
	s := scanner{text: e.doc.text, pos: e.Span().NameEnd}
	for range i + 1 {
		s.skipSpace()
		span, _ = s.attribute() // it has been read once
	}
	return span, true
}

// Fragment returns the text of [ToUTF8] without a declaration and without outer space.
func Fragment(text string) string { return Trim(text[readProlog(text).end:]) }
