package listfile

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

var (
	namesCountry = regexp.MustCompile(`(?i)^\s*(?:country(?:[ _]?(?:calling[ _]?)?code)?|cc)\s*$`)
	namesAction  = regexp.MustCompile(`(?i)^\s*(?:action|type|list|status|policy|rule)\s*$`)
	namesPrefix  = regexp.MustCompile(`(?i)^\W*pr[eéä]fix(?:es?)?\W*$`)

	errMixed     = errors.New("is the opposite of an earlier row's, yet all rows go into one list; give each kind its own file")
	errCommented = errors.New("was read as an entry; only # starts a comment")
)

// remarks are what a table's other columns and its margin say about its numbers.
type remarks struct {
	country, action int // columns, or -1
	allows, blocks  bool
	bare            bool // whether a line has begun with its entry
}

func newRemarks(heading []string) *remarks {
	return &remarks{country: slices.IndexFunc(heading, namesCountry.MatchString), action: slices.IndexFunc(heading, namesAction.MatchString)}
}

func cellAt(cells []string, column int) string {
	if column < 0 || column >= len(cells) {
		return ""
	}
	return strings.TrimSpace(cells[column])
}

// abroad gives a number its row's country code, unless it reads as that country's already.
func (r *reader) abroad(cell, code string) string {
	if code = strings.TrimPrefix(code, "+"); !isDigits(code) || len(code) > 3 || strings.Contains(cell, "+") || !hasDigit(cell) {
		return cell
	}
	if entry, _ := r.entry(cell); strings.HasPrefix(entry, "+"+code) {
		return cell
	}
	if cell = strings.TrimSpace(cell); code != "39" { // Italy keeps its 0
		cell = strings.TrimPrefix(cell, "0")
	}
	return "+" + code + cell
}

// doubt returns the part of a row that says that its entry may not be meant, and why.
func (m *remarks) doubt(cells []string) (string, error) {
	first := cells[0]
	if strings.HasPrefix(first, "//") || strings.HasPrefix(first, "--") || m.bare && strings.HasPrefix(first, ";") {
		return first, errCommented
	}
	m.bare = m.bare || !strings.HasPrefix(first, ";")
	mixed := m.allows && m.blocks
	switch strings.ToLower(cellAt(cells, m.action)) {
	case "allow", "allowed", "accept", "whitelist", "allowlist":
		m.allows = true
	case "block", "blocked", "deny", "reject", "blacklist", "blocklist":
		m.blocks = true
	}
	if !mixed && m.allows && m.blocks {
		return cells[m.action], errMixed
	}
	return "", nil
}

// prefixHeading returns the name of the column of a table that holds prefixes and no numbers, or "".
func prefixHeading(text string) (name string) {
	for _, cells := range rows(text, noSeparator) {
		for cell := range strings.FieldsFuncSeq(cells[0], func(r rune) bool { return strings.ContainsRune(`,;|"`+"\t", r) }) {
			if namesPrefix.MatchString(cell) {
				name = cell
			} else if namesNumbers.MatchString(cell) {
				return ""
			}
		}
		break
	}
	return name
}
