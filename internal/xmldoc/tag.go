package xmldoc

import "strings"

func (s *scanner) name() (name, error) {
	start, local := s.pos, s.pos
	s.pos += nameLen(s.text[s.pos:])
	if s.pos > start && s.accept(":") {
		local = s.pos
		s.pos += nameLen(s.text[s.pos:])
	}
	if s.pos == local {
		return name{}, s.malformed(start, "expected a name at %s", Excerpt(s.text[start:]))
	}
	return name{start: int32(start), local: int32(local), end: int32(s.pos)}, nil
}

func (s *scanner) startTag() error {
	if len(s.open) == 0 && len(s.nodes) > 0 {
		return s.malformed(s.pos, "a second root element")
	}
	s.pos++
	tag, err := s.name()
	if err != nil {
		return err
	}
	firstAttr := len(s.attrs)
	empty, err := s.attributes()
	if err != nil {
		return err
	}
	s.open = append(s.open, openElement{node: len(s.nodes), shadowed: len(s.shadowed)})
	if err := s.resolve(&tag, s.attrs[firstAttr:]); err != nil {
		return err
	}
	s.nodes = append(s.nodes, node{name: tag, firstAttr: int32(firstAttr), content: int32(s.pos)})
	if empty {
		s.close(s.pos)
	}
	return nil
}

// attributes reads the rest of a start tag, and reports whether it ends with "/>".
func (s *scanner) attributes() (empty bool, err error) {
	for {
		spaced := s.skipSpace()
		switch {
		case s.accept(">"):
			return false, nil
		case s.accept("/>"):
			return true, nil
		case !spaced:
			return false, s.malformed(s.pos, "expected a space or the end of the tag at %s", Excerpt(s.text[s.pos:]))
		}
		if err := s.attribute(); err != nil {
			return false, err
		}
	}
}

func (s *scanner) attribute() error {
	key, err := s.name()
	if err != nil {
		return err
	}
	s.skipSpace()
	equals := s.accept("=")
	s.skipSpace()
	if !equals || !s.accept(`"`) && !s.accept(`'`) {
		return s.malformed(s.pos, "attribute %s needs a value in quotes", Excerpt(key.qualified(s.text)))
	}
	start := s.pos
	n := strings.IndexByte(s.text[start:], s.text[start-1])
	if n < 0 || strings.Contains(s.text[start:start+n], "<") {
		return s.malformed(start, "the value of %s is never closed, or holds a \"<\"", Excerpt(key.qualified(s.text)))
	}
	if err := s.skipEscaped(s.text[start : start+n]); err != nil {
		return err
	}
	s.attrs = append(s.attrs, attribute{name: key, value: int32(start), valueEnd: int32(s.pos)})
	s.pos++
	return nil
}

func (s *scanner) endTag() error {
	start := s.pos
	s.pos += len("</")
	tag, err := s.name()
	if err != nil {
		return err
	}
	got := tag.qualified(s.text)
	if len(s.open) == 0 {
		return s.malformed(start, "end tag %s closes nothing", Excerpt(got))
	}
	if want := s.nodes[s.open[len(s.open)-1].node].name.qualified(s.text); got != want {
		return s.malformed(start, "end tag %s where %s is open", Excerpt(got), Excerpt(want))
	}
	if s.skipSpace(); !s.accept(">") {
		return s.malformed(s.pos, "end tag %s lacks its \">\"", Excerpt(got))
	}
	s.close(start)
	return nil
}

func (s *scanner) close(contentEnd int) {
	top := s.open[len(s.open)-1]
	s.open = s.open[:len(s.open)-1]
	n := &s.nodes[top.node]
	n.contentEnd, n.end, n.next = int32(contentEnd), int32(s.pos), int32(len(s.nodes))
	if len(s.open) > 0 {
		s.restore(top.shadowed)
	}
}
