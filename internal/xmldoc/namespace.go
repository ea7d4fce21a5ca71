package xmldoc

import (
	"cmp"
	"slices"

	"github.com/beevik/etree"
)

// The namespaces that Namespaces in XML 1.0, Section 3, reserves.
const (
	XMLNamespace   = "http://www.w3.org/XML/1998/namespace"
	xmlnsNamespace = "http://www.w3.org/2000/xmlns/"
)

// A resolver puts namespaces in place of a tree's prefixes, and gives each element its span.
// etree's own look-up searches all ancestors for each name, and takes a prefix that nobody declared.
type resolver struct {
	doc   *document
	spans []Span // of the elements that are still to come

	// Each namespace has one pointer, so that a long one costs its length once and not at each use.
	spaces   map[string]*string
	prefixes map[string]*string // nil if undeclared
}

type binding struct {
	prefix string
	space  *string
}

func newResolver(doc *document, spans []Span) *resolver {
	r := &resolver{doc: doc, spans: spans, spaces: map[string]*string{}}
	r.prefixes = map[string]*string{"": r.intern(""), "xml": r.intern(XMLNamespace)}
	return r
}

func (r *resolver) intern(space string) *string {
	if r.spaces[space] == nil {
		r.spaces[space] = new(space)
	}
	return r.spaces[space]
}

func (r *resolver) resolve(e *etree.Element) error {
	span := r.spans[0]
	r.doc.spans[e], r.spans = span, r.spans[1:]
	shadowed, err := r.declare(e.Attr, span.Start)
	if err != nil {
		return err
	}
	space, err := r.lookup(unmask(e.Space), span.Start)
	if err != nil {
		return err
	}
	e.Space, e.Tag = *space, unmask(e.Tag)
	if err := r.qualify(e.Attr, span.Start); err != nil {
		return err
	}
	for child := range e.ChildElementsSeq() {
		if err := r.resolve(child); err != nil {
			return err
		}
	}
	for _, b := range slices.Backward(shadowed) {
		r.prefixes[b.prefix] = b.space
	}
	return nil
}

// declare applies the declarations among a tag's attributes, and returns what they hide.
func (r *resolver) declare(attrs []etree.Attr, offset int) (shadowed []binding, err error) {
	for i := range attrs {
		a := &attrs[i]
		a.Space, a.Key = unmask(a.Space), unmask(a.Key)
		if a.Space == "" && a.Key == "xmlns" {
			a.Space, a.Key = "xmlns", ""
		}
		if a.Space != "xmlns" {
			continue
		}
		prefix, uri := a.Key, a.Value
		if prefix == "xmlns" || uri == xmlnsNamespace || (prefix == "xml") != (uri == XMLNamespace) || prefix != "" && uri == "" {
			return nil, malformedAt(r.doc.text, offset, "prefix %s cannot stand for %s", Excerpt(prefix), Excerpt(uri))
		}
		shadowed = append(shadowed, binding{prefix, r.prefixes[prefix]})
		r.prefixes[prefix] = r.intern(uri)
	}
	return shadowed, nil
}

// qualify gives each attribute its namespace, and refuses two with one name.
func (r *resolver) qualify(attrs []etree.Attr, offset int) (err error) {
	type name struct {
		space *string
		local string
	}
	seen := map[name]bool{}
	for i := range attrs {
		a := &attrs[i]
		var space *string
		switch a.Space {
		case "": // the default namespace is for elements only
			space = r.intern("")
		case "xmlns":
			space = r.intern(xmlnsNamespace)
		default:
			if space, err = r.lookup(a.Space, offset); err != nil {
				return err
			}
		}
		if seen[name{space, a.Key}] {
			return malformedAt(r.doc.text, offset, "attribute %s repeats", Excerpt(cmp.Or(a.Key, a.Space)))
		}
		seen[name{space, a.Key}], a.Space = true, *space
	}
	return nil
}

func (r *resolver) lookup(prefix string, offset int) (*string, error) {
	if space := r.prefixes[prefix]; space != nil {
		return space, nil
	}
	return nil, malformedAt(r.doc.text, offset, "prefix %s is not declared", Excerpt(prefix))
}
