package listfile

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile/listline"
	"github.com/sipguard/sipguard/sipmsg"
)

// A survey is what the first rows show of a file's layout, if it is cut at one separator.
type survey struct {
	separator rune
	start     int      // the line of the first row with a number
	heading   []string // the row above it that is most like one
	headed    int      // the heading's line
	columns   []column

	rows, found int  // from the first number on
	ragged      bool // whether those rows differ in how many numbers they have
}

type column struct{ cells, numbers, whole int }

// Headings, in English and in the languages of some published lists.
var (
	namesNumbers = regexp.MustCompile(`(?i)^\W*(?:[\pL_ ]{0,16}[ _])?(?:(?:phone)?numbers?|phones?|telephone|tel|callers?|patterns?|prefix(?:es)?|cli|ani|(?:ruf|telefon)?nummer|num[eé]ro|número|t[eé]l[eé]?(?:fono?|phone))(?:[ _]?(?:id|number|\d - Value))?\W*$`)
	namesOthers  = regexp.MustCompile(`(?i)(?:^|[ _])(?:date|time|timestamp|created|updated|zip|postal|count|score|duration|notes?|comments?|description|name|amount|account|order|ticket|birthday)(?:$|[ _])|^(?:unique|row|record)?[ _]?id$`)
	namesAPhone  = regexp.MustCompile(`(?i)^phone ?\d|\b(?:home|work|business|mobile|cell|office|other|primary|fax|pager|landline|(?:car|main|radio|assistant's|tty/tdd) phone|privat|geschäftlich|mobil(?:telefon)?|bureau|domicile|professionnel|personnel)\b|^(?:tele)?phone$`)
)

func (r *reader) survey(text string, separator rune) *survey {
	const sampleRows = 1000
	s, usual := &survey{separator: separator, start: math.MaxInt}, 0
	for line, cells := range rows(text, separator) {
		numbers := make([]column, len(cells))
		found := 0
		for i, cell := range cells {
			numbers[i] = r.surveyCell(cell, len(cells) == 1)
			found += numbers[i].numbers
		}
		if found == 0 && s.found == 0 {
			if likeness(cells) >= likeness(s.heading) {
				s.heading, s.headed = slices.Clone(cells), line
			}
			continue
		}
		s.columns = append(s.columns, make([]column, max(0, len(cells)-len(s.columns)))...)
		for i, c := range numbers {
			s.columns[i] = column{s.columns[i].cells + c.cells, s.columns[i].numbers + c.numbers, s.columns[i].whole + c.whole}
		}
		s.ragged = s.ragged || s.found > 0 && len(cells) != usual
		s.start, s.found, s.rows, usual = min(s.start, line), s.found+found, s.rows+1, len(cells)
		if s.rows == sampleRows {
			break
		}
	}
	return s
}

// surveyCell counts a number that is unusable only for want of a country or of its last digits, so
// that the column is found and its rows are reported.
func (r *reader) surveyCell(cell string, alone bool) column {
	text := listline.Entry(cell)
	if text == "" {
		return column{}
	}
	entry, err := r.entry(text)
	switch {
	case entry == "anonymous" && !alone:
		return column{}
	case entry != "", errors.Is(err, errRounded), errors.Is(err, ErrNoCountry) && len(text) >= 9:
		return column{cells: 1, numbers: 1, whole: 1}
	}
	if entries, err := r.appendCell(nil, cell, alone); len(entries) > 0 && (alone || !errors.Is(err, errNoEntry)) {
		return column{cells: 1, numbers: 1}
	}
	return column{cells: 1}
}

// likeness says how much a row looks like a heading, and not like a title or a row gone wrong.
func likeness(cells []string) (n int) {
	for _, cell := range cells {
		if strings.TrimSpace(cell) != "" && !mostlyDigits(cell) {
			n += 2
		}
	}
	if slices.ContainsFunc(cells, namesNumbers.MatchString) {
		n++
	}
	return n
}

func filled(cells []string) (n int) {
	for _, cell := range cells {
		if strings.TrimSpace(cell) != "" {
			n++
		}
	}
	return n
}

// score is highest for the separator that leaves the most numbers standing alone, and then for the
// one that finds a heading.
func (s *survey) score() (score int) {
	for _, c := range s.columns {
		score += 4*c.whole + 2*c.numbers
	}
	if s.separator != noSeparator && filled(s.heading) > 1 && len(s.columns) > 1 {
		score += 2*s.found + 1
	} else if s.found == 0 && filled(s.heading) > 1 {
		score++
	}
	return score
}

// choose returns the columns to read, or nil for every cell.
func (s *survey) choose(picked []string) ([]int, error) {
	if len(picked) > 0 {
		return s.pick(picked)
	}
	var holding, likely []int
	best, all := 0, true
	for i, c := range s.columns {
		if c.numbers > 0 && (2*c.numbers >= c.cells || namesNumbers.MatchString(s.name(i))) {
			if holding = append(holding, i); !namesOthers.MatchString(s.name(i)) {
				likely = append(likely, i)
			}
		}
		if all = all && c.numbers == c.cells; c.numbers > s.columns[best].numbers {
			best = i
		}
	}
	if len(likely) > 0 {
		holding = likely
	}
	switch {
	case s.separator == noSeparator || s.found == 0:
		return nil, nil
	case len(holding) == 0:
		return []int{best}, nil
	case s.isAddressBook(holding):
		return s.phones(), nil
	case len(holding) == 1:
		return holding, nil
	case filled(s.heading) < 2 && (s.rows == 1 || all && s.ragged):
		return nil, nil // numbers in a row, and no table
	}
	names := make([]string, len(holding))
	for i, at := range holding {
		names[i] = strings.TrimSuffix(fmt.Sprintf("%d (%.32q)", at+1, s.name(at)), ` ("")`)
	}
	return nil, fmt.Errorf("line %d: %w: %s; pick by putting #%d, say, after the file's name", s.start, ErrColumns, strings.Join(names, " and "), holding[0]+1)
}

func (s *survey) name(column int) string {
	if column >= len(s.heading) {
		return ""
	}
	return strings.TrimSpace(s.heading[column])
}

// phones returns the columns that are headed as one of a contact's telephones.
func (s *survey) phones() (columns []int) {
	for i := range s.heading {
		name := strings.ToLower(s.name(i))
		holds := i < len(s.columns) && s.columns[i].numbers > 0
		if namesAPhone.MatchString(name) && (holds || strings.HasPrefix(name, "phone") && strings.HasSuffix(name, "value")) {
			columns = append(columns, i)
		}
	}
	return columns
}

func (s *survey) isAddressBook(columns []int) bool {
	phones := s.phones()
	return !slices.ContainsFunc(columns, func(i int) bool { return !slices.Contains(phones, i) }) &&
		(len(phones) > 1 || len(phones) == 1 && strings.HasSuffix(s.name(phones[0]), "Value"))
}

func (s *survey) pick(names []string) (columns []int, err error) {
	for _, name := range names {
		name = strings.TrimSpace(name)
		at := slices.IndexFunc(s.heading, func(heading string) bool { return strings.EqualFold(strings.TrimSpace(heading), name) })
		if position, err := strconv.Atoi(name); at < 0 && err == nil {
			at = position - 1
		}
		if at < 0 || at >= max(len(s.columns), len(s.heading)) {
			return nil, fmt.Errorf("%w list: it has no column %.32q; its headings are %.32q", sipmsg.ErrMalformed, name, s.heading)
		}
		columns = append(columns, at)
	}
	return columns, nil
}
