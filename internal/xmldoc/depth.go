package xmldoc

import "strings"

// indexTooDeep returns the offset of the first element that is nested past the limit, or -1.
//
// It is a pass of its own, which allocates nothing, so that megabytes of names need not be indexed
// before a fault at their end is seen. It is exact as far as the text is well-formed, and the
// scanner goes no further than that.
func indexTooDeep(text string, limit int) int {
	for i, depth := 0, 0; i < len(text)-1; i++ {
		if text[i] != '<' {
			continue
		}
		switch rest := text[i:]; {
		case rest[1] == '/':
			depth--
		case rest[1] == '?':
			i += lengthThrough(rest, "<?", "?>") - 1
		case strings.HasPrefix(rest, commentStart):
			i += lengthThrough(rest, commentStart, commentEnd) - 1
		case strings.HasPrefix(rest, cdataStart):
			i += lengthThrough(rest, cdataStart, cdataEnd) - 1
		case rest[1] == '!':
			return -1
		case depth == limit:
			return i
		default:
			if i += indexTagEnd(rest); text[i-1] != '/' {
				depth++
			}
		}
	}
	return -1
}

func lengthThrough(s, start, end string) int {
	_, after, _ := strings.Cut(s[len(start):], end)
	return len(s) - len(after)
}

// indexTagEnd returns the offset of the first ">" outside quotes, or len(s).
func indexTagEnd(s string) int {
	var quote byte
	for i := range len(s) {
		switch c := s[i]; {
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '>':
			return i
		case c == '"' || c == '\'':
			quote = c
		}
	}
	return len(s)
}
