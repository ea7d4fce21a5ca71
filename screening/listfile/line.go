package listfile

import (
	"errors"
	"regexp"
	"strings"
)

var (
	errRange  = errors.New("is a range; write it as prefixes, such as +1202555014*")
	errJoined = errors.New("was read as one number, but may be a number and a count; put a comma between them if so")
)

// wrappings are what stands around the entry on a line of its own.
var wrappings = []*regexp.Regexp{
	regexp.MustCompile(`^(?:[-*•]|[1-9]\d{0,3}[.)])\s+["']?((?:[^.]|\.\S)+)$`),      // an item of a list
	regexp.MustCompile(`^/(?:black|block|white|allow)list/(\S+)\s*:`),               // Asterisk's "database show"
	regexp.MustCompile(`^database put (?:black|block|white|allow)list "?([^\s"]+)`), // and what fills it
	regexp.MustCompile(`^[^<>!]*\pL[^<>]*<([^<>]+)>$`),                              // a name and an address
	regexp.MustCompile(`^(\+?\d{7,})\s+\d{1,4}[-/.]\d\d?[-/.]\d{2,4}(?:$|[ T])`),    // a number and a date
}

var spelledRange = regexp.MustCompile(`(?i)^[+(]*\d[\d ./()-]{5,}\s(?:to|through|thru|bis|à|au|a|al|tot)\s+[+(]*\d[\d ./()-]*$`)

// unwrapped returns the entry of a line that has more than that, or "".
func (r *reader) unwrapped(text string) (entry string, doubt error) {
	if !strings.ContainsAny(text, " \t") || strings.Trim(text, "+()0123456789 ") == "" && text[0] == '+' {
		return "", nil
	}
	for _, wrapping := range wrappings {
		if match := wrapping.FindStringSubmatch(text); match != nil {
			if entry, doubt = r.entry(match[1]); entry != "" {
				return entry, doubt
			}
		}
	}
	return "", nil
}

// mayBeTwo reports whether an entry was made of a whole number and a few digits before or after it.
// Where numbers differ in length, the two together pass for another number.
func (r *reader) mayBeTwo(text, entry string) bool {
	const shortestWhole = 10
	whole, few, _ := strings.Cut(text, " ")
	if len(whole) < len(few) && isDigits(whole) && whole[0] != '0' {
		whole, few = few, whole
	}
	if len(whole) < shortestWhole || !isDigits(strings.TrimPrefix(whole, "+")) || !isDigits(strings.TrimSpace(few)) {
		return false
	}
	alone, err := r.number(whole)
	return err == nil && alone != entry
}
