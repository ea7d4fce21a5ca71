package xmldoc

import (
	"fmt"
	"math"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// The limits that a zero [Limits] stands for.
const (
	DefaultMaxBytes = 4 << 20
	DefaultMaxDepth = 32
)

// Limits bounds what [Parse] reads. A field that is not positive has its default.
type Limits struct {
	MaxBytes int // of the input, before decoding
	MaxDepth int // of elements; the root is at depth 1
}

// Parse reads a document and returns its root, in time and memory linear in
// len(b). It keeps no reference to b. An error wraps [sipmsg.ErrMalformed] or
// [sipmsg.ErrTooLarge], and has no package prefix: the caller adds its own.
func Parse(b []byte, limits Limits) (Element, error) {
	if limits.MaxBytes <= 0 {
		limits.MaxBytes = DefaultMaxBytes
	}
	if limits.MaxDepth <= 0 {
		limits.MaxDepth = DefaultMaxDepth
	}
	// Offsets have 32 bits, and decoding can triple the length.
	if most := min(limits.MaxBytes, math.MaxInt32/4); len(b) > most {
		return Element{}, fmt.Errorf("XML %w: %d bytes, and the limit is %d", sipmsg.ErrTooLarge, len(b), most)
	}
	text, err := decode(b)
	if err != nil {
		return Element{}, err
	}
	if i := indexTooDeep(text, limits.MaxDepth); i >= 0 {
		return Element{}, fmt.Errorf("XML %w: line %d: elements nest deeper than the limit of %d", sipmsg.ErrTooLarge, lineAt(text, i), limits.MaxDepth)
	}
	if i := indexForbidden(text); i >= 0 {
		return Element{}, malformedAt(text, i, "character %U is not allowed", []rune(text[i:min(i+4, len(text))])[0])
	}
	s := scanner{
		document: &document{
			text: text,
			// Sized once from above, since growing would cost several times as much.
			nodes: make([]node, 0, min(strings.Count(text, "<"), len(text)/len("<a/>"))),
			attrs: make([]attribute, 0, min(strings.Count(text, "="), len(text)/len(` a=""`))),
		},
		pos: readProlog(text).end,
	}
	s.startNamespaces()
	if err := s.scan(); err != nil {
		return Element{}, err
	}
	return Element{doc: s.document}, nil
}

// A scanner fills a document in one pass, without recursion.
type scanner struct {
	*document
	scope
	pos  int
	open []openElement
}

type openElement struct {
	node     int
	shadowed int // how long scope.shadowed was before this element's declarations
}

func (s *scanner) malformed(offset int, format string, args ...any) error {
	return malformedAt(s.text, offset, format, args...)
}

func (s *scanner) scan() error {
	for s.pos < len(s.text) {
		if err := s.next(); err != nil {
			return err
		}
	}
	if len(s.open) > 0 {
		n := s.nodes[s.open[len(s.open)-1].node]
		return s.malformed(int(n.name.start), "element %s is never closed", Excerpt(n.name.qualified(s.text)))
	}
	if len(s.nodes) == 0 {
		return s.malformed(s.pos, "no root element")
	}
	return nil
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
	case strings.HasPrefix(rest, commentStart):
		return s.comment()
	case strings.HasPrefix(rest, cdataStart) && len(s.open) > 0:
		return s.skipPast(cdataEnd, "a CDATA section")
	case strings.HasPrefix(rest, "<!DOCTYPE"):
		return s.malformed(s.pos, "a DOCTYPE is not allowed")
	}
	return s.malformed(s.pos, "unexpected %s", Excerpt(rest))
}

const (
	commentStart, commentEnd = "<!--", "-->"
	cdataStart, cdataEnd     = "<![CDATA[", "]]>"
)

func (s *scanner) charData() error {
	data, _, _ := strings.Cut(s.text[s.pos:], "<")
	if len(s.open) == 0 {
		if stray := strings.TrimLeft(data, space); stray != "" {
			return s.malformed(s.pos+len(data)-len(stray), "text %s outside the root element", Excerpt(stray))
		}
	}
	if i := strings.Index(data, cdataEnd); i >= 0 {
		return s.malformed(s.pos+i, "%q outside a CDATA section", cdataEnd)
	}
	return s.skipEscaped(data)
}

// skipEscaped checks the references in raw, which stands at s.pos, and moves past it.
func (s *scanner) skipEscaped(raw string) error {
	if i := indexBadReference(raw); i >= 0 {
		return s.malformed(s.pos+i, "bad reference at %s; an ampersand is written &amp;", Excerpt(raw[i:]))
	}
	s.pos += len(raw)
	return nil
}

func (s *scanner) skipPast(end, what string) error {
	i := strings.Index(s.text[s.pos:], end)
	if i < 0 {
		return s.malformed(s.pos, "%s is never closed", what)
	}
	s.pos += i + len(end)
	return nil
}

func (s *scanner) comment() error {
	s.pos += len(commentStart)
	if err := s.skipPast("--", "a comment"); err != nil {
		return err
	}
	if !s.accept(">") {
		return s.malformed(s.pos, "two hyphens inside a comment")
	}
	return nil
}

func (s *scanner) instruction() error {
	s.pos += len("<?")
	target := s.text[s.pos : s.pos+nameLen(s.text[s.pos:])]
	if strings.EqualFold(target, "xml") {
		return s.malformed(s.pos, "the XML declaration is broken or not at the start")
	}
	s.pos += len(target)
	if target == "" || !s.skipSpace() && !strings.HasPrefix(s.text[s.pos:], "?>") {
		return s.malformed(s.pos, "a processing instruction needs a name")
	}
	return s.skipPast("?>", "a processing instruction")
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
	for s.pos < len(s.text) && isSpace(s.text[s.pos]) {
		s.pos++
	}
	return s.pos > start
}
