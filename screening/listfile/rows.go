package listfile

import (
	"bufio"
	"encoding/csv"
	"iter"
	"regexp"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile"
)

// noSeparator reads each line as one cell.
const noSeparator = 0

// rankedName starts a row such as "#1 Roofing,2025550142", which is no comment.
var rankedName = regexp.MustCompile(`^#\d{1,2} \pL[^,;|\t]*[,;|\t]\S`)

// rows yields each row's first line and its cells, which last until the next. It skips empty lines
// and comments.
func rows(text string, separator rune) iter.Seq2[int, []string] {
	return func(yield func(int, []string) bool) {
		var cells []string
		var quoted quotedRows
		named := false // whether the last row began with a name, and had more
		for rest, number := text, 1; rest != ""; {
			row, _, _ := strings.Cut(rest, "\n")
			switch line := strings.TrimFunc(row, textfile.IsBlank); {
			case line == "" || line[0] == '#' && !strings.HasPrefix(line, "#"+string(separator)) && (!named || !rankedName.MatchString(line)):
				cells = cells[:0]
			case separator == noSeparator:
				cells = append(cells[:0], line)
			case strings.IndexByte(row, '"') >= 0:
				row, cells = quoted.cut(rest, separator)
			default:
				cells = cells[:0]
				for cell := range strings.SplitSeq(row, string(separator)) {
					cells = append(cells, cell)
				}
			}
			if len(cells) > 0 && !yield(number, cells) {
				return
			}
			if len(cells) > 0 {
				named = len(cells) > 1 && cells[0] != "" && cells[0][0] >= 'A' && cells[1] != "" && !strings.Contains(cells[0], ":")
			}
			rest, number = rest[min(len(rest), len(row)+1):], number+1+strings.Count(row, "\n")
		}
	}
}

// quotedRows hands encoding/csv one row at a time. Given the whole file, it would take all that
// follows a stray quote for one cell, and those callers would be lost in silence.
type quotedRows struct {
	source strings.Reader
	buffer bufio.Reader
}

// cut returns the row at the start of text, and its cells.
func (q *quotedRows) cut(text string, separator rune) (row string, cells []string) {
	const mostLines = 200
	end, quotes, lines := 0, 0, 0
	for line := range strings.Lines(text) {
		end, quotes, lines = end+len(line), quotes+strings.Count(line, `"`), lines+1
		if quotes%2 == 0 || lines == mostLines {
			break
		}
	}
	row = strings.TrimSuffix(text[:end], "\n")
	if cells = q.split(row, separator, false); cells != nil {
		return row, cells
	}
	row, _, _ = strings.Cut(row, "\n")
	return row, q.split(strings.ReplaceAll(row, `" `+string(separator), `"`+string(separator)), separator, true)
}

// split returns nil unless all of row is one record.
func (q *quotedRows) split(row string, separator rune, lazy bool) []string {
	q.source.Reset(row)
	q.buffer.Reset(&q.source)
	r := csv.NewReader(&q.buffer)
	r.Comma, r.LazyQuotes, r.TrimLeadingSpace = separator, lazy, separator != '\t'
	cells, err := r.Read()
	if err != nil || r.InputOffset() != int64(len(row)) {
		return nil
	}
	return cells
}
