package puzzle

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/sipmsg"
)

// ErrMalformed means that a list of puzzles breaks the rules of its format.
var ErrMalformed = sipmsg.ErrMalformed

// An item is a line of a list: a question or a file's name, and the answers that it accepts.
type item struct {
	line    int
	prompt  string
	answers []string
}

// parseList reads the format that [ParseQuestions] describes.
func parseList(data []byte) ([]item, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	var items []item
	places := map[string]int{}
	for number, line := range textfile.Lines(text) {
		cells := splitCells(line)
		switch {
		case len(cells) == 0, isHeading(cells):
			continue
		case len(cells) == 1:
			return nil, malformedLine(number, "%.64q has no answer; put a tab before it", line)
		case strings.ContainsFunc(line, isUnprintable):
			return nil, malformedLine(number, "%.64q holds a control character or a damaged one", line)
		}
		// A caller cannot tell which of two equal questions was meant, so each takes both answers.
		place, seen := places[cells[0]]
		if !seen {
			place, places[cells[0]] = len(items), len(items)
			items = append(items, item{line: number, prompt: cells[0]})
		}
		items[place].answers = append(items[place].answers, cells[1:]...)
	}
	if len(items) == 0 {
		return nil, fmt.Errorf("%w list: it has no puzzles", ErrMalformed)
	}
	return items, nil
}

func malformedLine(number int, format string, args ...any) error {
	return fmt.Errorf("%w list: line %d: %s", ErrMalformed, number, fmt.Sprintf(format, args...))
}

// splitCells returns the cells that are not empty. People line up columns with several tabs.
func splitCells(line string) []string {
	var cells []string
	for cell := range strings.SplitSeq(line, "\t") {
		if cell = trim(unquote(trim(cell))); cell != "" {
			cells = append(cells, cell)
		}
	}
	return cells
}

func trim(s string) string { return strings.TrimFunc(s, textfile.IsBlank) }

// unquote undoes a spreadsheet's quoting, and leaves alone the quotation marks that a person typed.
func unquote(cell string) string {
	if len(cell) < 2 || cell[0] != '"' || cell[len(cell)-1] != '"' {
		return cell
	}
	inner := cell[1 : len(cell)-1]
	if strings.Contains(strings.ReplaceAll(inner, `""`, ""), `"`) {
		return cell
	}
	return strings.ReplaceAll(inner, `""`, `"`)
}

// isHeading reports whether the cells name a spreadsheet's columns.
func isHeading(cells []string) bool {
	return len(cells) > 1 && strings.HasPrefix(strings.ToLower(cells[1]), "answer") &&
		slices.Contains([]string{"question", "questions", "file"}, strings.ToLower(cells[0]))
}

// isUnprintable finds what XML cannot carry, and the mark of a failed conversion.
func isUnprintable(r rune) bool {
	return r != '\t' && unicode.IsControl(r) || unicode.ReplacementChar <= r && r <= 0xFFFF
}
