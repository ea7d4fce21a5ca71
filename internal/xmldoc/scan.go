package xmldoc

import (
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	commentStart, commentEnd = "<!--", "-->"
	cdataStart, cdataEnd     = "<![CDATA[", "]]>"
)

// A scanner goes over the markup once, before there is a tree. It leaves text, references and
// comments to etree.
type scanner struct {
	text   string
	pos    int
	limits Limits

	spans []Span // of the elements, in document order
	open  []int  // indexes in spans
	parts int

	readable []byte // text[:copied] as etree is to read it, with the same number of lines
	copied   int
}

// scan returns the place of each element, and the text in a form that etree reads rightly.
func scan(text string, limits Limits) (spans []Span, readable []byte, err error) {
	s := scanner{text: text, limits: limits, readable: make([]byte, 0, len(text))}
	s.spans = make([]Span, 0, min(strings.Count(text, "<"), limits.scaled(maxElements)))
	// The text is decoded by now, and encoding/xml would refuse any version but 1.0.
	s.pos = readProlog(text).end
	s.omit(0)
	s.keepLines(text[:s.pos])
	for s.pos < len(text) {
		if err := s.next(); err != nil {
			return nil, nil, err
		}
	}
	if len(s.open) > 0 {
		last := s.spans[s.open[len(s.open)-1]]
		return nil, nil, s.malformed(last.Start, "element %s is never closed", Excerpt(s.tagName(last)))
	}
	if len(s.spans) == 0 {
		return nil, nil, s.malformed(s.pos, "no root element")
	}
	return s.spans, append(s.readable, text[s.copied:]...), nil
}

func (s *scanner) next() error {
	rest := s.text[s.pos:]
	switch {
	case rest[0] != '<':
		return s.charData()
	case strings.HasPrefix(rest, "</"):
		return s.endTag()
	case strings.HasPrefix(rest, "<?"):
		return s.instruction()
	case !strings.HasPrefix(rest, "<!"):
		return s.startTag()
	case s.accept(commentStart):
		return s.skipPast(commentEnd, "a comment")
	case len(s.open) > 0 && s.accept(cdataStart):
		return s.skipPast(cdataEnd, "a CDATA section")
	case strings.HasPrefix(rest, "<!DOCTYPE"):
		return s.malformed(s.pos, "a DOCTYPE is not allowed")
	}
	return s.malformed(s.pos, "unexpected %s", Excerpt(rest))
}

func (s *scanner) charData() error {
	data, _, _ := strings.Cut(s.text[s.pos:], "<")
	if stray := strings.TrimLeft(data, space); stray != "" && len(s.open) == 0 {
		return s.malformed(s.pos+len(data)-len(stray), "text %s outside the root element", Excerpt(stray))
	}
	return s.skipEscaped(data)
}

// skipEscaped moves past raw, which stands at s.pos and may have references.
func (s *scanner) skipEscaped(raw string) error {
	if i := indexSurrogate(raw); i >= 0 {
		return s.malformed(s.pos+i, "a reference to half a UTF-16 character at %s", Excerpt(raw[i:]))
	}
	s.pos += len(raw)
	return nil
}

func (s *scanner) instruction() error {
	s.pos += len("<?")
	target := s.localName()
	if strings.EqualFold(target, "xml") {
		return s.malformed(s.pos, "the XML declaration is broken or not at the start")
	}
	if target == "" || !s.skipSpace() && !strings.HasPrefix(s.text[s.pos:], "?>") {
		return s.malformed(s.pos, "a processing instruction needs a name")
	}
	return s.skipPast("?>", "a processing instruction")
}

func (s *scanner) skipPast(end, what string) error {
	i := strings.Index(s.text[s.pos:], end)
	if i < 0 {
		return s.malformed(s.pos, "%s is never closed", what)
	}
	s.pos += i + len(end)
	return s.countPart()
}

func (s *scanner) countPart() error {
	if s.parts++; s.parts > s.limits.scaled(maxParts) {
		return s.tooLarge("more attributes, comments and sections than the limit of %d", s.parts-1)
	}
	return nil
}

func (s *scanner) accept(token string) bool {
	ok := strings.HasPrefix(s.text[s.pos:], token)
	if ok {
		s.pos += len(token)
	}
	return ok
}

func (s *scanner) skipSpace() bool {
	start := s.pos
	s.pos = len(s.text) - len(strings.TrimLeft(s.text[start:], space))
	return s.pos > start
}

// omit leaves text[start:pos] out of what etree reads, so that something can be put in its place.
func (s *scanner) omit(start int) {
	s.readable, s.copied = append(s.readable, s.text[s.copied:start]...), s.pos
}

// keepLines makes up for the line ends of what was omitted, for the sake of etree's errors.
func (s *scanner) keepLines(omitted string) {
	s.readable = append(s.readable, strings.Repeat(" \n", lineAt(omitted, len(omitted))-1)...)
}

func (s *scanner) malformed(offset int, format string, args ...any) error {
	return malformedAt(s.text, offset, format, args...)
}

func (s *scanner) tooLarge(format string, limit int) error {
	return fmt.Errorf("XML %w: line %d: %s", sipmsg.ErrTooLarge, lineAt(s.text, s.pos), fmt.Sprintf(format, limit))
}
