package trace

import (
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// maxStrays is how many lines that are no header may stand between two that are.
const maxStrays = 16

// A draft is a message that is being read from text.
type draft struct {
	slot   *slot
	margin margin
	gap    bool // the next line is the empty one of a doubled pair

	head, strays, body []string
	size               int
	foreign            int // lines from another writer to the same log
	inBody, tooLong    bool
	lastCut            bool

	kind      string // Content-Type, in lower case
	length    int    // Content-Length, or -1
	lengthAt  int    // how many header lines stood before that
	bodyBytes int    // without line ends
	slack     int    // bytes of the body that may have been taken for padding
}

func newDraft(s *slot, m margin, start string) *draft {
	return &draft{slot: s, margin: m, head: []string{start}, length: -1}
}

// take reads a line. If the message has ended, it returns what of the line lies beyond it.
func (d *draft) take(line string) (rest string, goesOn bool) {
	if d.gap && isBlank(line) {
		d.gap = false
		return "", true
	}
	d.gap = d.margin.doubled
	if d.size += len(line) + 1; d.size > maxMessage {
		d.tooLong = true
		return line, false
	}
	content, ok := d.margin.strip(line)
	if ok && d.inBody {
		d.slack += len(line) - len(strings.TrimRight(line, " \t"))
	}
	switch {
	case !ok:
		d.foreign++
		return line, d.margin.prefix != "" && d.foreign <= maxStrays && d.length != 0 && !d.mayBeWhole() && findStart(line) < 0
	case d.inBody:
		return d.takeBody(line, content)
	}
	return line, d.takeHeader(content)
}

func (d *draft) takeHeader(line string) bool {
	name := headerName(line)
	switch {
	case line == "":
		d.inBody = len(d.strays) == 0
		return d.inBody && (d.length > 0 || d.length < 0 && d.kind != "")
	case name == "" && findStart(line) >= 0:
		return false
	case name == "" && (len(d.strays) > 0 || line[0] != ' ' && line[0] != '\t'):
		d.strays = append(d.strays, line)
		return len(d.strays) <= maxStrays && d.length != 0
	}
	d.placeStrays()
	if length, ok := contentLength(line); ok && d.length < 0 {
		d.length, d.lengthAt = length, len(d.head)
		return true
	}
	if sipmsg.SameName(name, "Content-Type") {
		d.kind = strings.ToLower(headerValue(line))
	}
	d.head = append(d.head, line)
	return true
}

// placeStrays deals with the lines that stood between two headers. One with a time is another
// thread's entry, and one behind a long line was wrapped. Any other stays for the parser to refuse.
func (d *draft) placeStrays() {
	const narrowest = 64
	for _, line := range d.strays {
		switch last := &d.head[len(d.head)-1]; {
		case hasClock(line):
		case len(*last) >= narrowest:
			*last += line
		default:
			d.head = append(d.head, line)
		}
	}
	d.strays = nil
}

// The trace may have changed the line ends, so the body is measured both ways.
func (d *draft) withLF() int   { return d.bodyBytes + len(d.body) }
func (d *draft) withCRLF() int { return d.bodyBytes + 2*len(d.body) }

func (d *draft) mayBeWhole() bool { return d.inBody && d.withCRLF()+d.slack >= d.length }

func (d *draft) takeBody(line, content string) (rest string, goesOn bool) {
	start := findStart(content)
	isText := strings.ContainsFunc(content, func(r rune) bool { return r > 0x7f || isAlphanumeric(byte(r)) })
	if strings.HasPrefix(d.kind, "application/sdp") && !strings.Contains(content[:min(len(content), 3)], "=") {
		// People change the addresses in what they paste, and so its length. It has ended all the same.
		if len(d.body) > 0 && strings.Trim(content, "-= ") == "" {
			d.length = min(d.length, d.withCRLF())
		}
		return line, false
	}
	if d.withCRLF() >= d.length && (d.length >= 0 && d.withLF() >= d.length || !isText || start >= 0 || hasClock(content)) {
		return line, false
	}
	// Only a message or a multipart body may hold a start line. In any other, the next message has begun.
	if start >= 0 && !strings.HasPrefix(d.kind, "message/") && !strings.HasPrefix(d.kind, "multipart/") {
		d.addBody(content[:start])
		return content[start:], false
	}
	if d.margin.suffix == "." && strings.HasSuffix(line, ".") && d.withCRLF()+len(content)+1 == d.length {
		content += "." // a full stop, where the body has no last line end
	}
	d.addBody(content)
	return "", true
}

// addBody cuts off what follows a body that has no last line end.
func (d *draft) addBody(line string) {
	if room := d.length - d.withLF(); d.length >= 0 && len(line) > room {
		line = line[:room]
	}
	d.body, d.bodyBytes = append(d.body, line), d.bodyBytes+len(line)
}

// distrustLastLine drops a last header that may have been cut. Content-Length, where it comes
// last, is often pasted with no line end.
func (d *draft) distrustLastLine() {
	if !d.inBody && (len(d.strays) > 0 || d.length < 0 || d.lengthAt < len(d.head)) {
		if d.lastCut = true; len(d.strays) == 0 && len(d.head) > 1 {
			d.head = d.head[:len(d.head)-1]
		}
	}
}

func (d *draft) result() (text, cut string) {
	text = strings.Join(d.head, "\n") + "\n\n"
	if len(d.body) > 0 {
		text += strings.Join(d.body, "\n") + "\n"
	}
	switch {
	case d.tooLong:
		return text, cutLimit
	case d.lastCut, d.length != 0 && !d.mayBeWhole():
		return text, cutShort
	}
	return text, ""
}
