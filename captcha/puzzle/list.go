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
		cells, err := parseRow(line)
		if err != nil {
			return nil, malformedLine(number, "%v", err)
		}
		if len(cells) == 0 {
			continue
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

// parseRow returns a prompt and its answers, or nothing for a row that holds no puzzle.
func parseRow(line string) (cells []string, err error) {
	for cell := range strings.SplitSeq(line, "\t") {
		cell = trim(cell)
		if strings.HasPrefix(cell, `"`) && strings.Count(cell, `"`)%2 != 0 {
			return nil, fmt.Errorf("the quote in %.64q does not close; a cell cannot hold a tab or a line break", cell)
		}
		// People line up columns with several tabs.
		if cell = trim(unquote(cell)); cell != "" {
			cells = append(cells, cell)
		}
	}
	switch {
	case slices.ContainsFunc(cells, namesPrompt) && slices.ContainsFunc(cells, namesAnswer):
		return nil, checkHeadings(cells)
	case len(cells) == 1:
		return nil, fmt.Errorf("%.64q has no answer; put a tab before it", line)
	case strings.ContainsFunc(line, isUnprintable):
		return nil, fmt.Errorf("%.64q holds a control character or a damaged one", line)
	}
	return cells, nil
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

// checkHeadings refuses a spreadsheet with other columns, whose notes would be taken for answers.
func checkHeadings(cells []string) error {
	for i, cell := range cells {
		if i == 0 && !namesPrompt(cell) || i > 0 && !namesAnswer(cell) {
			return fmt.Errorf("the column %.64q is out of place; the question or file comes first, and then only answers", cell)
		}
	}
	return nil
}

func namesPrompt(heading string) bool {
	return slices.Contains([]string{"question", "questions", "file"}, strings.ToLower(heading))
}

func namesAnswer(heading string) bool {
	return slices.Contains([]string{"answer", "answers"}, strings.TrimRight(strings.ToLower(heading), " 0123456789"))
}

// isUnprintable finds what XML cannot carry, and the mark of a failed conversion.
func isUnprintable(r rune) bool {
	return r != '\t' && unicode.IsControl(r) || unicode.ReplacementChar <= r && r <= 0xFFFF
}
