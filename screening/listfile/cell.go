package listfile

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile/listline"
)

var (
	// Google Contacts joins a contact's numbers with ":::".
	betweenEntries = regexp.MustCompile(`\s*(?::::|[,;|\t\n]| / )\s*`)
	afterNumber    = regexp.MustCompile(`^(!?[+(]*\d[\d ./()-]{5,}[\d*])(?::|\s+[-–(]?)\s*[\pL"']`)
	beforeNumber   = regexp.MustCompile(`^[^\d!]*\pL[^\d!+(]*[\s:]([+(]*\d[\d ./()-]{5,}\d)$`)
)

// appendCell appends a cell's entries. An error may concern only one of several. Where the cell is
// alone on its line, a note may stand beside its number.
func (r *reader) appendCell(entries []string, cell string, alone bool) ([]string, error) {
	text := listline.Entry(cell)
	if text == "" {
		return entries, nil
	}
	if alone {
		if entry, doubt := r.unwrapped(text); entry != "" {
			return append(entries, entry), doubt
		}
	}
	entry, err := r.entry(text)
	if entry != "" {
		if err == nil && r.mayBeTwo(text, entry) {
			err = errJoined
		}
		return append(entries, entry), err
	}
	if errors.Is(err, errRounded) {
		return entries, err
	}
	if spelledRange.MatchString(text) {
		return entries, errRange
	}
	if parts := betweenEntries.Split(text, -1); len(parts) > 1 {
		if more, err := r.appendAll(entries, parts, alone); len(more) > len(entries) {
			return more, err
		}
	} else if parts := strings.Fields(text); len(parts) > 1 {
		if more, err := r.appendAll(entries, parts, false); err == nil {
			return more, nil
		}
	}
	for _, noted := range []*regexp.Regexp{afterNumber, beforeNumber} {
		if match := noted.FindStringSubmatch(text); alone && match != nil {
			if entry, doubt := r.entry(match[1]); entry != "" {
				if doubt == nil && r.mayBeTwo(match[1], entry) {
					doubt = errJoined
				}
				return append(entries, entry), doubt
			}
		}
	}
	return entries, err
}

// appendAll returns the first error, but with notes none for a part that has no digit.
func (r *reader) appendAll(entries, parts []string, notes bool) (_ []string, first error) {
	for _, part := range parts {
		entry, err := r.entry(strings.Trim(part, `"'`))
		if entry != "" {
			entries = append(entries, entry)
		}
		if first == nil && part != "" && (!notes || hasDigit(part)) {
			first = err
		}
	}
	return entries, first
}

func hasDigit(s string) bool {
	return strings.ContainsAny(s, "0123456789")
}

var (
	scientific = regexp.MustCompile(`^(\d)[.,]?(\d*)[eE]\+?(\d\d?)$`)
	grouped    = regexp.MustCompile(`^(\+?\d{1,3}(?:[,'’]\d{3}){2,}|\+?\d{8,})(?:\.00?)?$|^(\d{8,}|\d{1,3}(?:\.\d{3}){2,}),00?$`)
)

// unformatted undoes what a spreadsheet does to a telephone number that it takes for a quantity.
func unformatted(text string) (string, error) {
	if !strings.ContainsAny(text, ".,'’eE") {
		return text, nil
	}
	if match := scientific.FindStringSubmatch(text); match != nil {
		if exponent, _ := strconv.Atoi(match[3]); exponent != len(match[2]) {
			return "", errRounded
		}
		return match[1] + match[2], nil
	}
	// With a +, "+49302312.00" is a number that has a dot in it.
	if match := grouped.FindStringSubmatch(text); match != nil && (text[0] != '+' || !strings.Contains(text, ".")) {
		return strings.NewReplacer(",", "", "'", "", "’", "").Replace(match[1] + match[2]), nil
	}
	return text, nil
}
