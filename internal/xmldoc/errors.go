package xmldoc

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// ErrEncoding comes with [sipmsg.ErrMalformed] when bytes cannot be turned into text.
var ErrEncoding = errors.New("bad encoding")

// Excerpt quotes a stranger's text for an error message, and cuts it short.
func Excerpt(s string) string {
	const most = 64
	if len(s) > most {
		return strconv.Quote(s[:most]) + "..."
	}
	return strconv.Quote(s)
}

func malformedAt(text string, offset int, format string, args ...any) error {
	return fmt.Errorf("%w XML: line %d: %w", sipmsg.ErrMalformed, lineAt(text, offset), fmt.Errorf(format, args...))
}

// lineAt counts LF, CRLF and a lone CR as one line end each.
func lineAt(text string, offset int) int {
	before := text[:offset]
	return 1 + strings.Count(before, "\n") + strings.Count(before, "\r") - strings.Count(before, "\r\n")
}
