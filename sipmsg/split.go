package sipmsg

import (
	"iter"
	"strings"
)

// Split cuts s at each sep that stands outside quotes and angle brackets. It trims the pieces
// and leaves out empty ones. A quote or bracket that never closes runs to the end of s, for the
// piece's own parser to refuse.
func Split(s string, sep byte) []string {
	return appendSplit(nil, s, sep)
}

// SplitSeq yields what [Split] returns, and allocates nothing.
func SplitSeq(s string, sep byte) iter.Seq[string] {
	return func(yield func(string) bool) {
		for rest := s; rest != ""; {
			var piece string
			if piece, rest = cutOutside(rest, sep); piece != "" && !yield(piece) {
				return
			}
		}
	}
}

func appendSplit(pieces []string, s string, sep byte) []string {
	for piece := range SplitSeq(s, sep) {
		pieces = append(pieces, piece)
	}
	return pieces
}

// cutOutside returns the trimmed text before the first sep outside quotes and angle brackets,
// and all that follows that sep.
func cutOutside(s string, sep byte) (before, after string) {
	if strings.IndexByte(s, sep) >= 0 { // which is quick, and mostly settles it
		if i := indexOutside(s, sep); i >= 0 {
			return trim(s[:i]), s[i+1:]
		}
	}
	return trim(s), ""
}

// indexOutside returns the place of the first sep outside quotes and angle brackets, or -1.
func indexOutside(s string, sep byte) int {
	for i := 0; i < len(s); i++ {
		skip := 0
		switch s[i] {
		case sep:
			return i
		case '"':
			skip = closingQuote(s[i:])
		case '<':
			skip = strings.IndexByte(s[i:], '>')
		}
		if skip < 0 {
			break
		}
		i += skip
	}
	return -1
}
