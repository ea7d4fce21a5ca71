package xmldoc

import "strings"

// Text returns the element's own character data, without that of its children.
func (e Element) Text() string {
	if e.doc == nil {
		return ""
	}
	text, span := e.doc.text, e.Span()
	if raw := text[span.Content:span.ContentEnd]; !strings.Contains(raw, "<") {
		return unescapeText(raw)
	}
	var out strings.Builder
	from := span.Content
	for child := range e.Children() {
		writeCharData(&out, text[from:child.Span().Start])
		from = child.Span().End
	}
	writeCharData(&out, text[from:span.ContentEnd])
	return out.String()
}

// writeCharData writes the characters of checked content that holds no element.
func writeCharData(out *strings.Builder, raw string) {
	for raw != "" {
		switch {
		case strings.HasPrefix(raw, cdataStart):
			var data string
			data, raw, _ = strings.Cut(raw[len(cdataStart):], cdataEnd)
			out.WriteString(unescape(data, "\r", '\n'))
		case strings.HasPrefix(raw, commentStart):
			_, raw, _ = strings.Cut(raw[len(commentStart):], commentEnd)
		case raw[0] == '<':
			_, raw, _ = strings.Cut(raw, "?>")
		default:
			data, _, _ := strings.Cut(raw, "<")
			out.WriteString(unescapeText(data))
			raw = raw[len(data):]
		}
	}
}
