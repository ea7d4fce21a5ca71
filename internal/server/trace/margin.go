package trace

import (
	"regexp"
	"strings"
)

// A margin is what a tool puts around each line of a message.
type margin struct {
	prefix  string // such as a time or a program's name, whose numbers change from line to line
	indent  string
	suffix  string // a CR made visible
	doubled bool   // each line is followed by an empty one
}

// marginOf compares a start line, and what stands before it, with the next line. It reports false
// if no margin makes a header of that.
func marginOf(before, start, next string) (margin, bool) {
	var m margin
	for _, suffix := range []string{".", "^M", "#015", `\r`} {
		if strings.HasSuffix(strings.TrimRight(start, " "), suffix) && strings.HasSuffix(strings.TrimRight(next, " "), suffix) {
			m.suffix = suffix
		}
	}
	const longest = 512
	for n := sharedShape(before, next[:min(len(next), longest)]); n >= 0; n-- {
		rest := strings.TrimLeft(next[n:], " \t")
		if (n == 0 || !isAlphanumeric(next[n-1]) || len(rest) < len(next[n:])) && headerName(rest) != "" {
			front := next[:len(next)-len(rest)]
			m.prefix = strings.TrimRight(front, " \t")
			m.indent = front[len(m.prefix):]
			return m, true
		}
	}
	return margin{}, false
}

// sharedShape returns how much of line is like the model, whatever their numbers and the spaces
// that pad those.
func sharedShape(model, line string) int {
	_, n := walkShape(model, line)
	return n
}

func walkShape(model, line string) (i, j int) {
	for i < len(model) && j < len(line) {
		switch a, b := model[i], line[j]; {
		case isDigit(a) && isDigit(b):
			i, j = i+digitRun(model[i:]), j+digitRun(line[j:])
		case a == b:
			i, j = i+1, j+1
		case a == ' ' && (isDigit(b) || i > 0 && model[i-1] == ' '):
			i++
		case b == ' ' && (isDigit(a) || j > 0 && line[j-1] == ' '):
			j++
		default:
			return i, j
		}
	}
	return i, j
}

// strip returns a line's content, and false if the line lacks the margin. An empty line needs none.
func (m margin) strip(line string) (string, bool) {
	if isBlank(line) {
		return "", true
	}
	i, j := walkShape(m.prefix, line)
	content, indented := strings.CutPrefix(line[j:], m.indent)
	if i < len(m.prefix) || !indented && !isBlank(content) {
		return "", false
	}
	return strings.TrimRight(strings.TrimSuffix(strings.TrimRight(content, " \t"), m.suffix), " \t"), true
}

// spelledEnd finds a line end that was spelt out, to keep a message on one line, before a header.
var spelledEnd = regexp.MustCompile(`(#015#012|#012|\\r\\n|\\n|\^M\^J|\^M|\.\.)[A-Za-z][-\w]*: ?`)

var inQuotes = regexp.MustCompile(`^(?:[^"\\]|\\.)*`)

var jsonEscapes = strings.NewReplacer(`\r`, "", `\n`, "\n", `\t`, "\t", `\"`, `"`, `\\`, `\`, `\/`, "/", `\u003c`, "<", `\u003e`, ">", `\u0026`, "&")

// unspell gives a message that stands on one line its line ends back. It reports false for any other.
func unspell(before, message string) (string, bool) {
	found := spelledEnd.FindStringSubmatch(message)
	switch {
	case found == nil:
		return "", false
	case found[1] == "..":
		return undot(message), true
	case found[1][0] == '\\':
		if strings.Contains(before, `"`) {
			message = inQuotes.FindString(message)
		}
		return jsonEscapes.Replace(message), true
	}
	return strings.NewReplacer("#015", "", "#012", "\n", "#011", "\t", "^M^J", "\n", "^M", "\n", "^J", "\n").Replace(message), true
}

var dots = regexp.MustCompile(`\.{2,}`)

// undot reads two dots as CR and LF. An odd one is a full stop.
func undot(text string) string {
	return dots.ReplaceAllStringFunc(text, func(run string) string {
		return run[:len(run)%2] + strings.Repeat("\n", len(run)/2)
	})
}
