// Package listline holds what the strict and the lenient reader of lists share, so that a line
// means the same to both.
package listline

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/sipguard/sipguard/internal/textfile"
)

// hashes finds a number whose last digits are written as #, as in "+33199######" and
// "+33 1 99 ## ## ##". Marks that stand apart and have words after them start a comment.
var hashes = regexp.MustCompile(`^([\s"'=!]*\+?[\d\s.()-]*\d)(?:##+(\s+#.*|["',;\s]*)|#(["',;]*)|[ .-]?#+(?:[ .-]#+)+(\s+#.*|["',;]*)| ##+(["',;]*))$`)

// Entry returns a line without its comment, and without what a spreadsheet puts around a cell:
// quotes, the marks that keep a number as text, and empty cells beside it.
func Entry(line string) string {
	if strings.IndexByte(line, '#') >= 0 {
		line = withoutComment(hashes.ReplaceAllString(line, "$1*"))
	}
	if line == "sep=," || line == "sep=;" {
		return "" // a spreadsheet's note of its separator
	}
	return strings.TrimFunc(line, func(r rune) bool { return textfile.IsBlank(r) || strings.ContainsRune(`,;="'“”‘’`, r) })
}

func withoutComment(line string) string {
	line = textfile.StripComment(line)
	// A # that follows no space is a comment too, except in a SIP user part, where it is a key.
	at := max(0, strings.IndexByte(line, '@'))
	if strings.HasPrefix(strings.TrimPrefix(line, "!"), "+") {
		at = 0
	}
	if i := strings.IndexByte(line[at:], '#'); i >= 0 {
		return line[:at+i]
	}
	return line
}

// WithoutSeparators removes what people put between a number's digits, the dashes and spaces of
// word processors included. It keeps a tab, which ends a column. Full-width signs become plain.
func WithoutSeparators(number string) string {
	return strings.Map(func(r rune) rune {
		if '！' <= r && r <= '～' {
			r += '!' - '！'
		}
		switch {
		case '0' <= r && r <= '9', r == '+', r == '\t':
		case strings.ContainsRune("-.()/−", r), unicode.Is(unicode.Pd, r), textfile.IsBlank(r):
			return -1
		}
		return r
	}, number)
}
