package xcap

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/xmldoc"
)

// An edit is a document as a request would leave it.
type edit struct {
	tree
	created bool  // the request put something where nothing was
	put     trail // the element that it put, if it put one
}

// put places a body where a selector says (RFC 4825, Section 8.2).
func (t tree) put(s selector, body []byte) (edit, error) {
	text, err := xmldoc.ToUTF8(body)
	switch {
	case err != nil:
		return edit{}, unreadable("not-utf-8", err)
	case s.attr != qname{}:
		return t.putAttribute(s, text)
	case len(s.steps) > 0:
		return t.putElement(s.steps, xmldoc.Fragment(text))
	}
	next, err := t.with(text)
	if err != nil {
		return edit{}, unreadable("not-well-formed", err)
	}
	return edit{tree: next, created: t.text == ""}, nil
}

func noParent() error {
	return conflict("no-parent", "the document or element to put it in does not exist")
}

func cannotInsert() error {
	return conflict("cannot-insert", "the URI would not select what was put")
}

func (t tree) putElement(steps []step, fragment string) (edit, error) {
	parent, ok := t.follow(steps[:len(steps)-1])
	if !ok {
		return edit{}, noParent()
	}
	last := steps[len(steps)-1]
	existing := last.pick(t.children(parent))
	var from, to int
	var before, after string
	switch {
	case len(existing) == 1:
		from, to = existing[0].Span().Start, existing[0].Span().End
	case len(existing) > 1 || len(parent) == 0:
		return edit{}, cannotInsert()
	case parent.last().Span().Content == parent.last().Span().End: // <list/> has to be opened
		to = parent.last().Span().End
		from, before, after = to-len("/>"), ">", "</"+t.tagName(parent.last())+">"
	default:
		from = t.insertionPoint(parent, last)
		to = from
	}
	next, err := t.splice(from, to, before+fragment+after)
	if err != nil {
		return edit{}, unreadable("not-xml-frag", err)
	}
	// Text that closes its parent and opens another leaves the whole well-formed.
	start := from + len(before)
	element, ok := elementAt(next.root, start)
	if !ok || element.Span().End != start+len(fragment) {
		return edit{}, conflict("not-xml-frag", "the body must be exactly one element")
	}
	put, ok := next.follow(steps)
	if !ok || put.last() != element {
		return edit{}, cannotInsert()
	}
	return edit{next, len(existing) == 0, put}, nil
}

// insertionPoint places a new element as RFC 4825, Section 8.2.3, says. For a position that cannot
// be had it gives the end, where the selector then does not find the element.
func (t tree) insertionPoint(parent trail, s step) int {
	siblings := s.named(t.children(parent))
	switch {
	case len(siblings) == 0, s.position < 0 && s.name == qname{}:
		return parent.last().Span().ContentEnd
	case s.position == 1:
		return siblings[0].Span().Start
	case s.position > 1 && s.position <= len(siblings):
		return siblings[s.position-2].Span().End
	}
	return siblings[len(siblings)-1].Span().End
}

// elementAt finds the element that starts at an offset, at or below e.
func elementAt(e xmldoc.Element, offset int) (xmldoc.Element, bool) {
	for child := range e.Children() {
		if span := child.Span(); span.Start <= offset && offset < span.End {
			return elementAt(child, offset)
		}
	}
	return e, e.Span().Start == offset
}

func (t tree) putAttribute(s selector, raw string) (edit, error) {
	p, ok := t.follow(s.steps)
	if !ok {
		return edit{}, noParent()
	}
	value, ok := xmldoc.AttrValue(raw)
	if !ok {
		return edit{}, conflict("not-xml-att-value", "the body cannot stand between the quotes of an attribute")
	}
	span, exists := p.last().AttrSpan(s.attr.space, s.attr.local)
	from, to, text := span.Content-len(`"`), span.End, xmldoc.QuoteAttr(value)
	if !exists {
		from = p.last().Span().NameEnd
		to, text = from, " "+p.attrName(s.attr)+"="+text
	}
	next, err := t.splice(from, to, text)
	if err != nil {
		return edit{}, unreadable("cannot-insert", err)
	}
	if _, _, err := next.get(s, ""); err != nil {
		return edit{}, cannotInsert()
	}
	return edit{tree: next, created: !exists}, nil
}

// attrName spells a new attribute's name, after a declaration of its prefix if it needs one.
func (p trail) attrName(name qname) string {
	if name.space == "" {
		return name.local
	}
	scope := p.scope()
	scope["xml"] = xmldoc.XMLNamespace
	for _, prefix := range slices.Sorted(maps.Keys(scope)) {
		if prefix != "" && scope[prefix] == name.space {
			return prefix + ":" + name.local
		}
	}
	for n := 1; ; n++ {
		if prefix := "ns" + strconv.Itoa(n); scope[prefix] == "" {
			return "xmlns:" + prefix + "=" + xmldoc.QuoteAttr(name.space) + " " + prefix + ":" + name.local
		}
	}
}

// remove deletes what a selector selects (RFC 4825, Section 8.4).
func (t tree) remove(s selector) (edit, error) {
	p, ok := t.follow(s.steps)
	if !ok {
		return edit{}, notFound()
	}
	if len(p) == 0 {
		return edit{}, nil
	}
	span := p.last().Span()
	if s.attr != (qname{}) {
		if span, ok = p.last().AttrSpan(s.attr.space, s.attr.local); !ok {
			return edit{}, notFound()
		}
		span.Start = len(strings.TrimRight(t.text[:span.Start], " \t\r\n"))
	}
	next, err := t.splice(span.Start, span.End, "")
	if err != nil {
		return edit{}, unreadable("schema-validation-error", err)
	}
	if _, _, err := next.get(s, ""); err == nil {
		return edit{}, conflict("cannot-delete", "the URI would then select something else")
	}
	return edit{tree: next}, nil
}
