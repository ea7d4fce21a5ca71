package trace

import "strings"

const cutHeader = "Wireshark shortened a header: give the capture itself"

// A tree reads Wireshark's packet details, where each header is followed by its parts, indented
// further. The headers are the lines one step below "Message Header".
type tree struct {
	log *finder

	slot  *slot
	depth int // of the start line
	step  int // the depth of the headers, once it is known
	open  bool
	head  strings.Builder
	cut   string
}

// take reports whether the line is a part of such a message.
func (t *tree) take(line string) bool {
	line = strings.TrimRight(line, " \t")
	text := strings.TrimLeft(line, " \t")
	depth := len(line) - len(text)
	if t.slot != nil && (text == "" || depth < t.depth || t.head.Len() > maxMessage) {
		t.flush()
	}
	if label, start, _ := strings.Cut(text, "-Line: "); (label == "Request" || label == "Status") && depth > 0 && findStart(start) == 0 {
		t.flush()
		at := t.log.at
		at.Time, at.LocalTime = t.log.clock.read()
		t.slot, t.depth = t.log.out.begin(at), depth
		t.head.WriteString(start + "\n")
		return true
	}
	switch {
	case t.slot == nil:
		return false
	case depth == t.depth:
		t.open, t.slot.Dissected = text == "Message Header", t.slot.Dissected || text == "Message Body"
	case t.open:
		t.header(text, depth)
	}
	return true
}

func (t *tree) header(text string, depth int) {
	if t.step == 0 {
		t.step = depth
	}
	// The mark of a shortened line stands a space further in.
	if name, _, _ := strings.Cut(text, ": "); depth <= t.step+1 && (strings.Contains(name, "[truncated]") || strings.Contains(name, "[…]")) {
		t.cut = cutHeader
	} else if _, isLength := contentLength(text); depth == t.step && headerName(text) != "" && !isLength {
		t.head.WriteString(strings.TrimSuffix(text, `\r\n`) + "\n")
	}
}

func (t *tree) flush() {
	if t.slot != nil {
		t.log.out.finish(t.slot, t.head.String()+"\n", t.cut)
		*t = tree{log: t.log}
	}
}
