package label

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	// maxName is more than any phone shows. It keeps a request from growing by its sender's choice.
	maxName = 64

	// delimiters can be quoted, but many phones end the name, or start the URI, at the first one.
	delimiters = `"\<>`
)

// displayable returns a caller's name without whatever could move, hide or imitate the text beside
// it: control characters, overrides of the writing direction, and piles of combining marks.
func displayable(name string) string {
	const maxMarks = 3
	var (
		b     strings.Builder
		space bool
		marks int
	)
	for _, r := range name {
		if marks++; !unicode.Is(unicode.Mn, r) {
			marks = 0
		}
		switch {
		case unicode.IsSpace(r):
			space = b.Len() > 0
		case r == utf8.RuneError, !unicode.IsGraphic(r), strings.ContainsRune(delimiters, r):
		case marks > maxMarks, marks > 0 && b.Len() == 0:
		case b.Len()+1+utf8.RuneLen(r) > maxName:
			return b.String()
		default:
			if space {
				b.WriteByte(' ')
			}
			b.WriteRune(r)
			space = false
		}
	}
	return b.String()
}
