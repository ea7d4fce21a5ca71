package trace

import (
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile"
)

const cutShort = "its end is not in the trace"

// A finder looks for messages in lines of text.
type finder struct {
	out   *queue
	clock *clock
	at    Place // of the line in hand
	used  bool  // whether anything but empty lines has come

	// A start line waits for its first header, since logs also quote start lines alone.
	before, start string
	startAt       Place
	first, spaced bool
	orphaned      bool // the last line was no header, though a start line waited

	draft      *draft
	unspelling bool
}

// take reads one line.
func (f *finder) take(line string) {
	if f.draft != nil {
		var goesOn bool
		if line, goesOn = f.draft.take(line); goesOn {
			return
		}
		f.finish()
	}
	at := findStart(line)
	if at < 0 && f.start != "" && f.follow(line) {
		return
	}
	f.orphaned = f.start != "" && at < 0
	if f.start = ""; at < 0 {
		f.clock.note(line)
		f.used = f.used || strings.TrimFunc(line, textfile.IsBlank) != ""
		return
	}
	f.clock.noteFront(line[:at])
	if text, ok := unspell(line[:at], line[at:]); ok && !f.unspelling {
		f.used = true
		f.takeSpelled(text)
		return
	}
	f.before, f.start, f.startAt, f.spaced = line[:at], line[at:], f.at, false
	f.first, f.used = !f.used && strings.TrimFunc(f.before, textfile.IsBlank) == "", true
}

// takeSpelled reads the lines that stood on one.
func (f *finder) takeSpelled(text string) {
	start, rest, _ := strings.Cut(text, "\n")
	f.before, f.start, f.startAt, f.first, f.spaced = "", start, f.at, false, false
	f.unspelling = true
	for line := range strings.SplitSeq(rest, "\n") {
		f.take(line)
	}
	f.unspelling = false
	f.finish()
}

// follow reports whether the line belongs to the start line that waits.
func (f *finder) follow(line string) bool {
	if isBlank(line) && !f.spaced {
		f.spaced = true
		return true
	}
	m, ok := marginOf(f.before, f.start, line)
	if !ok {
		return false
	}
	m.doubled = f.spaced
	f.begin(m, margin{suffix: m.suffix}.stripped(f.start))
	f.draft.take(line)
	return true
}

func (m margin) stripped(line string) string {
	content, _ := m.strip(line)
	return content
}

func (f *finder) begin(m margin, start string) {
	if f.startAt.Time.IsZero() {
		f.startAt.Time, f.startAt.LocalTime = f.clock.read()
	}
	s := f.out.begin(f.startAt)
	s.Bare = f.first && m == margin{indent: m.indent}
	f.draft, f.start = newDraft(s, m, start), ""
}

// finish gives out the message in hand, whole or not.
func (f *finder) finish() {
	if d := f.draft; d != nil {
		f.draft = nil
		text, cut := d.result()
		f.out.finish(d.slot, text, cut)
	}
}

// end is given the last line if that lacked its line end, and so may be cut. It reports whether
// the text broke off before a message had come far enough to be given out.
func (f *finder) end(unended string) (brokeOff bool) {
	switch {
	case f.draft != nil && unended != "":
		f.draft.distrustLastLine()
	case f.start != "":
		brokeOff = isBlank(f.before) || unended != ""
	case unended != "":
		word, _, _ := strings.Cut(strings.TrimSpace(unended), " ")
		brokeOff = f.orphaned || strings.HasPrefix(word, "SIP/") || slices.Contains(methods, word)
	}
	f.finish()
	return brokeOff
}
