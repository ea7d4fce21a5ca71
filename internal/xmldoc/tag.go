package xmldoc

import "strings"

// localName reads a name without a colon, or nothing.
func (s *scanner) localName() string {
	start := s.pos
	s.pos += nameLen(s.text[start:])
	s.omit(start)
	s.readable = appendMasked(s.readable, s.text[start:s.pos])
	return s.text[start:s.pos]
}

// name reads a name and its prefix, if it has one.
func (s *scanner) name() (string, error) {
	start := s.pos
	if s.localName() == "" || s.accept(":") && s.localName() == "" {
		return "", s.malformed(start, "expected a name at %s", Excerpt(s.text[start:]))
	}
	return s.text[start:s.pos], nil
}

func (s *scanner) tagName(element Span) string {
	return s.text[element.Start+len("<") : element.NameEnd]
}

func (s *scanner) startTag() error {
	switch {
	case len(s.open) == 0 && len(s.spans) > 0:
		return s.malformed(s.pos, "a second root element")
	case len(s.open) == s.limits.MaxDepth:
		return s.tooLarge("elements nest deeper than the limit of %d", len(s.open))
	case len(s.spans) == s.limits.scaled(maxElements):
		return s.tooLarge("more elements than the limit of %d", len(s.spans))
	}
	span := Span{Start: s.pos}
	s.pos++
	if _, err := s.name(); err != nil {
		return err
	}
	span.NameEnd = s.pos
	empty, err := s.attributes()
	if err != nil {
		return err
	}
	span.Content, span.ContentEnd, span.End = s.pos, s.pos, s.pos
	if !empty {
		s.open = append(s.open, len(s.spans))
	}
	s.spans = append(s.spans, span)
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
		if _, err := s.attribute(); err != nil {
			return false, err
		}
		if err := s.countPart(); err != nil {
			return false, err
		}
	}
}

func (s *scanner) attribute() (Span, error) {
	span := Span{Start: s.pos}
	key, err := s.name()
	if err != nil {
		return Span{}, err
	}
	span.NameEnd = s.pos
	s.skipSpace()
	equals := s.accept("=")
	s.skipSpace()
	if !equals || !s.accept(`"`) && !s.accept(`'`) {
		return Span{}, s.malformed(s.pos, "attribute %s needs a value in quotes", Excerpt(key))
	}
	span.Content = s.pos
	quote := s.text[s.pos-1 : s.pos]
	value, _, closed := strings.Cut(s.text[s.pos:], quote)
	if !closed {
		return Span{}, s.malformed(s.pos, "the value of %s is never closed", Excerpt(key))
	}
	if err := s.skipEscaped(value); err != nil {
		return Span{}, err
	}
	span.ContentEnd = s.pos
	s.pos += len(quote)
	span.End = s.pos
	if strings.ContainsAny(value, "\t\r\n") {
		s.omit(span.Content)
		s.readable = append(appendSpaced(s.readable, value), quote...)
		s.keepLines(value)
	}
	return span, nil
}

// appendSpaced turns an attribute's tabs and line ends into spaces (XML 1.0, Section 3.3.3). Once
// etree has read the value, they cannot be told from references, which keep their meaning.
func appendSpaced(dst []byte, value string) []byte {
	for _, c := range []byte(strings.ReplaceAll(value, "\r\n", " ")) {
		dst = append(dst, max(c, ' '))
	}
	return dst
}

// endTag repeats a check of etree's, whose error would name neither the tags nor the line.
func (s *scanner) endTag() error {
	start := s.pos
	s.pos += len("</")
	got, err := s.name()
	if err != nil {
		return err
	}
	if len(s.open) == 0 {
		return s.malformed(start, "end tag %s closes nothing", Excerpt(got))
	}
	span := &s.spans[s.open[len(s.open)-1]]
	if want := s.tagName(*span); got != want {
		return s.malformed(start, "end tag %s where %s is open", Excerpt(got), Excerpt(want))
	}
	if s.skipSpace(); !s.accept(">") {
		return s.malformed(s.pos, "end tag %s lacks its \">\"", Excerpt(got))
	}
	span.ContentEnd, span.End, s.open = start, s.pos, s.open[:len(s.open)-1]
	return nil
}
