package calllog

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// spreadsheetTime matches what a spreadsheet makes of a time, such as "12/24/26 5:05 PM".
var spreadsheetTime = regexp.MustCompile(`(?i)^(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4}),?[\s\p{Zs}T]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?[\s\p{Zs}]*([AP]M)?\s*(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$`)

// namedMonth matches "24 Dec 2026 17:05" and "December 24, 2026 5:05 PM".
var namedMonth = regexp.MustCompile(`(?i)^(?:(\d\d?)[ -]([a-z]{3})[a-z]*|([a-z]{3})[a-z]* (\d\d?)),?[ -](.*)$`)

func looksLikeTime(text string) bool {
	_, err := parseTime(text, true)
	if err != nil {
		_, err = parseTime(text, false)
	}
	return err == nil && strings.ContainsAny(text, ":.")
}

// parseTime reads a time with no zone as UTC. Only the distances between calls matter.
func parseTime(text string, dayFirst bool) (time.Time, error) {
	t, ok := readTime(text, dayFirst)
	if !ok || t.Year() < 1990 || t.Year() > 2100 {
		return time.Time{}, fmt.Errorf("the time %.40q is not like 2026-03-02T14:05:00Z", text)
	}
	return t, nil
}

func readTime(text string, dayFirst bool) (time.Time, bool) {
	for _, layout := range [...]string{time.RFC3339, time.DateTime} {
		if len(text) > 10 && text[4] == '-' && text[10] == layout[10] {
			if t, err := time.Parse(layout, text); err == nil {
				return t, true
			}
		}
	}
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil {
		return time.Unix(int64(seconds), 0).UTC(), true
	}
	if days, err := strconv.ParseFloat(text, 64); err == nil && days > 0 && days < 1e5 { // as a spreadsheet counts them
		return time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC).Add(time.Duration(days*24*3600+0.5) * time.Second), true
	}
	if m := namedMonth.FindStringSubmatch(text); m != nil {
		if month, err := time.Parse("Jan", m[2]+m[3]); err == nil {
			return readTime(fmt.Sprintf("%s.%d.%s", m[1]+m[4], month.Month(), m[5]), true)
		}
	}
	m := spreadsheetTime.FindStringSubmatch(text)
	if m == nil {
		return time.Time{}, false
	}
	year, month, day := m[1], m[2], m[3]
	if len(year) < 4 {
		if year, month, day = m[3], m[1], m[2]; dayFirst {
			month, day = day, month
		}
	}
	if len(year) == 2 {
		year = "20" + year
	}
	layout, zone := "2006 1 2 15 04 05 ", "+0000"
	if m[7] != "" {
		layout = "2006 1 2 3 04 05 PM"
	}
	if strings.ContainsAny(m[8], "+-") {
		zone = (strings.ReplaceAll(m[8], ":", "") + "00")[:len(zone)]
	}
	t, err := time.Parse(layout+" -0700", strings.Join([]string{year, month, day, m[4], m[5], cmp.Or(m[6], "00"), strings.ToUpper(m[7]), zone}, " "))
	return t, err == nil
}

// settleDates finds out from the whole file whether the day or the month comes first.
func (r *reader) settleDates(s sheet) error {
	if r.DayFirst || r.MonthFirst {
		return nil
	}
	var doubt error
	var first string
	for s.cells = nil; s.next(); {
		text := r.layout.row(s.cells).get(fieldStart)
		if len(text) > 4 && !strings.ContainsAny(text[:4], "-/.") {
			continue
		}
		asDay, dayErr := parseTime(text, true)
		asMonth, monthErr := parseTime(text, false)
		switch {
		case dayErr != nil && monthErr != nil, asDay.Equal(asMonth):
		case dayErr != nil || monthErr != nil, strings.Contains(text[:4], "."): // nobody writes month.day.year
			r.DayFirst = dayErr == nil
			return nil
		case doubt == nil:
			// Within one day, either reading gives the same distances.
			if first = cmp.Or(first, asDay.Format(time.DateOnly)); first != asDay.Format(time.DateOnly) {
				doubt = Problem{s.line, fmt.Errorf("in %.40q, %w", text, ErrDateOrder)}
			}
		}
	}
	return doubt
}

// parseSeconds reads "75", "75.5", "75,5", "1:15" or "0:01:15". Nothing is 0.
func parseSeconds(text string) (time.Duration, error) {
	const longest = 7 * 24 * 3600
	var seconds float64
	for part := range strings.SplitSeq(cmp.Or(text, "0"), ":") {
		// Nobody times a call to exactly three decimals with a comma, so that marks thousands.
		if _, decimals, _ := strings.Cut(part, ","); len(decimals) == 3 {
			part = strings.Replace(part, ",", "", 1)
		}
		n, err := strconv.ParseFloat(strings.Replace(part, ",", ".", 1), 64)
		if seconds = 60*seconds + n; err != nil || !(n >= 0 && seconds <= longest) {
			return 0, fmt.Errorf("the length %.40q is no number of seconds, up to a week", text)
		}
	}
	return time.Duration(seconds * float64(time.Second)), nil
}
