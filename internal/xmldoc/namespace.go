package xmldoc

// The namespaces that Namespaces in XML 1.0, Section 3, reserves.
const (
	XMLNamespace   = "http://www.w3.org/XML/1998/namespace"
	xmlnsNamespace = "http://www.w3.org/2000/xmlns/"
)

// The indexes in document.spaces that every document has.
const (
	noSpace int32 = iota
	xmlSpace
	xmlnsSpace
)

// A scope says what each prefix means at the scanner's position. Namespaces are
// numbered, so that a long one costs its length once and not at each use.
type scope struct {
	numbers      map[string]int32 // by namespace
	prefixes     map[string]int32 // noSpace if undeclared
	defaultSpace int32
	shadowed     []binding // what to put back as elements close
}

type binding struct {
	prefix string
	space  int32
}

func (s *scanner) startNamespaces() {
	s.spaces = []string{noSpace: "", xmlSpace: XMLNamespace, xmlnsSpace: xmlnsNamespace}
	s.numbers = map[string]int32{"": noSpace, XMLNamespace: xmlSpace, xmlnsNamespace: xmlnsSpace}
	s.prefixes = map[string]int32{"xml": xmlSpace}
}

func (s *scope) lookup(prefix string) int32 {
	if prefix == "" {
		return s.defaultSpace
	}
	return s.prefixes[prefix]
}

func (s *scope) bind(b binding) {
	if b.prefix == "" {
		s.defaultSpace = b.space
	} else {
		s.prefixes[b.prefix] = b.space
	}
}

func (s *scope) restore(length int) {
	for i := len(s.shadowed) - 1; i >= length; i-- {
		s.bind(s.shadowed[i])
	}
	s.shadowed = s.shadowed[:length]
}

// resolve applies a start tag's declarations and gives each of its names a namespace.
func (s *scanner) resolve(tag *name, attrs []attribute) error {
	for i := range attrs {
		if a := &attrs[i]; a.prefix(s.text) == "xmlns" || a.qualified(s.text) == "xmlns" {
			if err := s.declare(a); err != nil {
				return err
			}
		}
	}
	if err := s.qualify(tag); err != nil {
		return err
	}
	for i := range attrs {
		if a := &attrs[i]; a.space != xmlnsSpace && a.local != a.start {
			if err := s.qualify(&a.name); err != nil {
				return err
			}
		}
	}
	if a, ok := s.repeated(attrs); ok {
		return s.malformed(int(a.start), "attribute %s repeats", Excerpt(a.qualified(s.text)))
	}
	return nil
}

func (s *scanner) declare(a *attribute) error {
	a.space = xmlnsSpace
	prefix, uri := a.declared(s.text), a.unescaped(s.text)
	number, known := s.numbers[uri]
	if !known {
		number = int32(len(s.spaces))
		s.numbers[uri] = number
		s.spaces = append(s.spaces, uri)
	}
	if prefix == "xmlns" || number == xmlnsSpace || (prefix == "xml") != (number == xmlSpace) || prefix != "" && number == noSpace {
		return s.malformed(int(a.start), "prefix %s cannot stand for %s", Excerpt(prefix), Excerpt(uri))
	}
	s.shadowed = append(s.shadowed, binding{prefix, s.lookup(prefix)})
	s.bind(binding{prefix, number})
	return nil
}

func (s *scanner) qualify(n *name) error {
	prefix := n.prefix(s.text)
	if n.space = s.lookup(prefix); n.space == noSpace && prefix != "" {
		return s.malformed(int(n.start), "prefix %s is not declared", Excerpt(prefix))
	}
	return nil
}

// repeated finds an attribute with the namespace and name of an earlier one.
func (s *scanner) repeated(attrs []attribute) (attribute, bool) {
	const few = 8 // up to here, comparing all pairs beats making a map
	if len(attrs) <= few {
		for i, a := range attrs {
			for _, b := range attrs[:i] {
				if a.space == b.space && a.localName(s.text) == b.localName(s.text) {
					return a, true
				}
			}
		}
		return attribute{}, false
	}
	type key struct {
		space int32
		name  string
	}
	seen := make(map[key]struct{}, len(attrs))
	for i, a := range attrs {
		if seen[key{a.space, a.localName(s.text)}] = struct{}{}; len(seen) == i {
			return a, true
		}
	}
	return attribute{}, false
}
