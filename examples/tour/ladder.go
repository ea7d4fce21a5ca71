package main

import (
	"fmt"
	"slices"
	"strings"
	"sync"
)

// A ladder collects what passes between parties, and draws it with a column for each.
type ladder struct {
	mu      sync.Mutex
	columns []string
	rungs   []rung
}

// A rung is an arrow, or a note if it has no ends.
type rung struct {
	from, to, label string
}

const margin = "   "

func (l *ladder) column(name string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !slices.Contains(l.columns, name) {
		l.columns = append(l.columns, name)
	}
}

func (l *ladder) arrow(from, to, label string) {
	l.column(from)
	l.column(to)
	l.add(rung{from, to, label})
}

func (l *ladder) note(format string, args ...any) {
	l.add(rung{label: fmt.Sprintf(format, args...)})
}

func (l *ladder) add(r rung) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rungs = append(l.rungs, r)
}

func (l *ladder) draw() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	gap := 96 / max(2, len(l.columns)-1)
	var heading strings.Builder
	for _, name := range l.columns {
		fmt.Fprintf(&heading, "%-*s", gap, name)
	}
	lines := []string{strings.TrimSpace(heading.String())}
	for _, r := range l.rungs {
		lines = append(lines, l.line(r, gap))
	}
	return margin + strings.Join(lines, "\n"+margin) + "\n"
}

func (l *ladder) line(r rung, gap int) string {
	if r.from == r.to {
		return "| " + r.label
	}
	from, to := slices.Index(l.columns, r.from)*gap, slices.Index(l.columns, r.to)*gap
	left, right := min(from, to), max(from, to)
	room := right - left - len("|<-  ->")
	label := []rune(r.label)
	if len(label) > room {
		label = append(label[:room-3], '.', '.', '.')
	}
	shaft := "- " + string(label) + " -" + strings.Repeat("-", room-len(label))
	if from < to {
		shaft = "-" + shaft + ">"
	} else {
		shaft = "<" + shaft + "-"
	}
	posts := strings.Repeat("|"+strings.Repeat(" ", gap-1), len(l.columns)-1) + "|"
	return posts[:left+1] + shaft + posts[right:]
}
