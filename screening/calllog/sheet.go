package calllog

import (
	"errors"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile"
)

var errQuote = errors.New("a quote is not closed")

// A sheet reads rows of CSV. Unlike encoding/csv it gets past the quotes that FreeSWITCH leaves
// unescaped in a name, and one stray quote costs it one row.
type sheet struct {
	text      string // what is left, with LF line ends
	delimiter byte
	passed    int // the lines before text

	line  int // of the current row
	cells []string
	err   error
}

// next moves to the next row that is neither empty nor a comment.
func (s *sheet) next() bool {
	for s.text != "" {
		s.line, s.err = s.passed+1, nil
		line, _, _ := strings.Cut(s.text, "\n")
		used := len(line)
		isNote := s.line == 1 && line == "sep="+string(s.delimiter) // for a spreadsheet
		if isNote || strings.HasPrefix(line, "#") && !strings.HasPrefix(line, "#"+string(s.delimiter)) {
			s.cells = s.cells[:0]
		} else if n, ok := s.split(); ok {
			used = n
		} else {
			s.splitQuoted(line)
		}
		s.passed += 1 + strings.Count(s.text[len(line):used], "\n")
		s.text = s.text[min(used+1, len(s.text)):]
		for i, cell := range s.cells {
			s.cells[i] = strings.TrimFunc(cell, textfile.IsBlank)
		}
		if slices.ContainsFunc(s.cells, func(cell string) bool { return cell != "" }) {
			return true
		}
	}
	return false
}

// split reads a row as RFC 4180 has it, and returns its length.
func (s *sheet) split() (int, bool) {
	s.cells = s.cells[:0]
	for i := 0; ; i++ {
		start := s.skipSpaces(i)
		if start < len(s.text) && s.text[start] == '"' {
			end, ok := closingQuote(s.text, start)
			if i = s.skipSpaces(end + 1); !ok || !s.endsCell(i) {
				return 0, false
			}
			s.cells = append(s.cells, strings.ReplaceAll(s.text[start+1:end], `""`, `"`))
		} else {
			for i = start; !s.endsCell(i); {
				i++
			}
			s.cells = append(s.cells, s.text[start:i])
		}
		if i == len(s.text) || s.text[i] == '\n' {
			return i, true
		}
	}
}

func (s *sheet) endsCell(i int) bool {
	return i == len(s.text) || s.text[i] == s.delimiter || s.text[i] == '\n'
}

func (s *sheet) skipSpaces(i int) int {
	for i < len(s.text) && s.text[i] == ' ' {
		i++
	}
	return i
}

func closingQuote(text string, open int) (int, bool) {
	const longest = 4096 // of a cell, so that a stray quote does not swallow the file
	for i := open + 1; i < min(len(text), open+longest); i++ {
		if text[i] == '"' {
			if !strings.HasPrefix(text[i+1:], `"`) {
				return i, true
			}
			i++
		}
	}
	return open, false
}

// splitQuoted reads a line in which every cell is in quotes, and no quote is escaped.
func (s *sheet) splitQuoted(line string) {
	line = strings.TrimSpace(line)
	if len(line) < 2 || line[0] != '"' || line[len(line)-1] != '"' {
		s.cells, s.err = append(s.cells[:0], line), errQuote
		return
	}
	s.cells = strings.Split(line[1:len(line)-1], `"`+string(s.delimiter)+`"`)
}
