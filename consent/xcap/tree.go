package xcap

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/xmldoc"
)

// The media types of a document's parts (RFC 4825, Section 15.2).
const (
	elementType    = "application/xcap-el+xml"
	attributeType  = "application/xcap-att+xml"
	namespacesType = "application/xcap-ns+xml"
)

// A tree is a document's text and its elements. XCAP keeps every space, comment and prefix, so a
// document is read and changed as text, at the offsets that the elements give. The zero value is a
// document that does not exist.
type tree struct {
	text   string
	root   xmldoc.Element
	limits xmldoc.Limits
}

// with returns the tree of another text. An error is the XML reader's.
func (t tree) with(text string) (tree, error) {
	root, err := xmldoc.Parse([]byte(text), t.limits)
	return tree{text, root, t.limits}, err
}

func (t tree) splice(from, to int, text string) (tree, error) {
	return t.with(t.text[:from] + text + t.text[to:])
}

// A trail is the elements from the root down to a selected one. The empty trail is the document.
type trail []xmldoc.Element

func (p trail) last() xmldoc.Element { return p[len(p)-1] }

func (t tree) children(p trail) []xmldoc.Element {
	if len(p) == 0 {
		return []xmldoc.Element{t.root}
	}
	return slices.Collect(p.last().Children())
}

// follow takes the steps, each of which must select exactly one element.
func (t tree) follow(steps []step) (trail, bool) {
	var p trail
	for _, s := range steps {
		picked := s.pick(t.children(p))
		if len(picked) != 1 {
			return nil, false
		}
		p = append(p, picked[0])
	}
	return p, t.text != ""
}

// scope returns the namespace of each prefix at the trail's end.
func (p trail) scope() map[string]string {
	scope := make(map[string]string)
	for _, e := range p {
		maps.Insert(scope, e.Declarations())
	}
	return scope
}

func (t tree) tagName(e xmldoc.Element) string {
	return t.text[e.Span().Start+len("<") : e.Span().NameEnd]
}

func notFound() error { return refuse(http.StatusNotFound, "nothing is there, or more than one thing") }

// get returns what a selector selects, and its media type (RFC 4825, Section 8.3).
func (t tree) get(s selector, documentType string) (mediaType, body string, err error) {
	p, ok := t.follow(s.steps)
	switch {
	case !ok:
		return "", "", notFound()
	case len(p) == 0:
		return documentType, t.text, nil
	case s.namespaces:
		return namespacesType, t.namespaces(p), nil
	case s.attr == qname{}:
		return elementType, t.text[p.last().Span().Start:p.last().Span().End], nil
	}
	span, ok := p.last().AttrSpan(s.attr.space, s.attr.local)
	if !ok {
		return "", "", notFound()
	}
	return attributeType, t.text[span.Content:span.ContentEnd], nil
}

// namespaces writes the format of RFC 4825, Section 10.
func (t tree) namespaces(p trail) string {
	var out strings.Builder
	out.WriteString("<" + t.tagName(p.last()))
	scope := p.scope()
	for _, prefix := range slices.Sorted(maps.Keys(scope)) {
		out.WriteString(strings.TrimSuffix(" xmlns:"+prefix, ":") + "=" + xmldoc.QuoteAttr(scope[prefix]))
	}
	return out.String() + "/>"
}
