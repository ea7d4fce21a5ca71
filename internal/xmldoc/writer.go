package xmldoc

import (
	"fmt"
	"unicode/utf8"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Writer builds one UTF-8 document. Its zero value is ready for use.
//
// Names are the caller's constants and are written as given. Text and attribute
// values may come from anyone: they are escaped so that they read back the same.
// Attributes are pairs of name and value, and one with an empty value is left out.
type Writer struct {
	// Compact leaves out indentation and line ends.
	Compact bool

	buf   []byte
	open  []string
	inTag bool // the last start tag still lacks its ">"
	err   error
}

// Open starts an element that holds other elements.
func (w *Writer) Open(name string, attrs ...string) {
	if len(w.buf) == 0 {
		w.buf = append(make([]byte, 0, 1024), declaration...)
	}
	if w.inTag {
		w.buf = append(w.buf, '>')
	}
	w.newLine()
	w.buf = append(append(w.buf, '<'), name...)
	for ; len(attrs) >= 2; attrs = attrs[2:] {
		if attrs[1] != "" {
			w.buf = append(append(append(w.buf, ' '), attrs[0]...), `="`...)
			w.escape(name, attrs[1], true)
			w.buf = append(w.buf, '"')
		}
	}
	w.open, w.inTag = append(w.open, name), true
}

// Close ends the innermost open element.
func (w *Writer) Close() {
	name := w.open[len(w.open)-1]
	w.open = w.open[:len(w.open)-1]
	if w.inTag {
		w.buf, w.inTag = append(w.buf, "/>"...), false
		return
	}
	w.newLine()
	w.endTag(name)
}

// Leaf writes a whole element that holds only text.
func (w *Writer) Leaf(name, text string, attrs ...string) {
	w.Open(name, attrs...)
	if text == "" {
		w.Close()
		return
	}
	w.buf = append(w.buf, '>')
	w.escape(name, text, false)
	w.endTag(name)
	w.open, w.inTag = w.open[:len(w.open)-1], false
}

// Bytes closes what is open and returns the document. It fails with
// [sipmsg.ErrMalformed] if some text held a character that XML cannot carry.
func (w *Writer) Bytes() ([]byte, error) {
	if w.err != nil {
		return nil, w.err
	}
	for len(w.open) > 0 {
		w.Close()
	}
	w.newLine()
	return w.buf, nil
}

func (w *Writer) endTag(name string) {
	w.buf = append(append(append(w.buf, "</"...), name...), '>')
}

func (w *Writer) newLine() {
	if w.Compact {
		return
	}
	w.buf = append(w.buf, '\n')
	for range w.open {
		w.buf = append(w.buf, "  "...)
	}
}

func (w *Writer) escape(element, s string, inAttr bool) {
	if w.err == nil && (!utf8.ValidString(s) || indexForbidden(s) >= 0) {
		w.err = fmt.Errorf("%w XML: <%s>: %s holds a control character or is not UTF-8", sipmsg.ErrMalformed, element, Excerpt(s))
	}
	w.buf = appendEscaped(w.buf, s, inAttr)
}

// QuoteAttr returns a value as it is written in a start tag, quotes included.
func QuoteAttr(value string) string { return `"` + string(appendEscaped(nil, value, true)) + `"` }

func appendEscaped(buf []byte, s string, inAttr bool) []byte {
	for i := range len(s) {
		switch c := s[i]; {
		case c == '&':
			buf = append(buf, "&amp;"...)
		case c == '<':
			buf = append(buf, "&lt;"...)
		case c == '>':
			buf = append(buf, "&gt;"...)
		case c == '"' && inAttr:
			buf = append(buf, "&quot;"...)
		case c == '\r', inAttr && (c == '\n' || c == '\t'): // a reader would normalise these
			buf = fmt.Appendf(buf, "&#%d;", c)
		default:
			buf = append(buf, c)
		}
	}
	return buf
}
