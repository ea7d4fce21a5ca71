package listfile

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile/listline"
)

var (
	errEmpty = errors.New("has nothing in the column of numbers")

	// At the top of a file these would pass for a title, and their author would think them in force.
	meansWithheld = regexp.MustCompile(`(?i)^(?:private|unknown|restricted|withheld|unavailable)$`)
)

func (r *reader) readTable(text string, picked []string) error {
	if name := prefixHeading(text); name != "" && len(picked) == 0 {
		r.prefixes, picked = true, []string{name}
	}
	s := r.survey(text, noSeparator)
	for _, separator := range ",;\t|" {
		if !strings.ContainsRune(text, separator) {
			continue
		}
		if other := r.survey(text, separator); other.score() > s.score() || len(picked) > 0 && len(other.columns) > len(s.columns) && other.score() == s.score() {
			s = other
		}
	}
	columns, err := s.choose(picked)
	if err != nil {
		return err
	}
	remarks := newRemarks(s.heading)
	for line, cells := range rows(text, s.separator) {
		if line <= s.headed && s.isPreamble(cells, columns) || line > s.headed && slices.Equal(cells, s.heading) {
			continue
		}
		blank, before := true, len(r.entries)
		for i, cell := range cells {
			if columns == nil || slices.Contains(columns, i) || len(cells) == 1 {
				blank = blank && strings.TrimSpace(cell) == ""
				r.take(line, r.abroad(cell, cellAt(cells, remarks.country)), len(cells) == 1 || columns == nil)
			}
		}
		if len(r.entries) > before {
			if part, doubt := remarks.doubt(cells); doubt != nil {
				r.report(line, part, doubt, false)
			}
		}
		// A contact needs no telephone.
		if blank && len(columns) == 1 && !s.isAddressBook(columns) && listline.Entry(strings.Join(cells, "")) != "" {
			r.report(line, strings.Join(cells, string(s.separator)), errEmpty, true)
		}
	}
	return nil
}

// isPreamble reports whether a row at the top is a title or a heading, and not a number
// gone wrong. In a file with no entry at all, only a heading that names numbers counts.
func (s *survey) isPreamble(cells []string, columns []int) bool {
	if s.found == 0 {
		return slices.ContainsFunc(cells, func(cell string) bool { return namesNumbers.MatchString(cell) && !mostlyDigits(cell) })
	}
	for i, cell := range cells {
		if (columns == nil || slices.Contains(columns, i)) && (mostlyDigits(cell) && !isDate(strings.TrimSpace(cell)) || strings.ContainsAny(cell, `@*^`) || len(cells) == 1 && meansWithheld.MatchString(cell)) {
			return false
		}
	}
	return true
}

func mostlyDigits(s string) bool {
	digits, letters := 0, 0
	for _, r := range s {
		if '0' <= r && r <= '9' {
			digits++
		} else if r >= 'A' {
			letters++
		}
	}
	return digits > letters
}
