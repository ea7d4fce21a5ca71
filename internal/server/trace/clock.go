package trace

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

var (
	isoTime    = regexp.MustCompile(`(\d{4})[-/](\d\d)[-/](\d\d)[T ](\d\d:\d\d:\d\d(?:[.,]\d+)?)( ?(?:Z|UTC|GMT|[-+]\d\d:?\d\d)\b)?`)
	syslogTime = regexp.MustCompile(`([A-Z][a-z]{2}) +(\d\d?)(?:, (\d{4}))? (\d\d:\d\d:\d\d(?:\.\d+)?)( UTC| GMT)?(?: (\d{4})\b)?`)
	epochTime  = regexp.MustCompile(`(?:^|[Tt]ime: |[UT] )(\d{10})\.(\d{1,9})\b`)
)

// A clock finds the time of a message in the lines before it. Most lines lead to no message, so
// they are only kept, and read when one begins.
type clock struct {
	now          time.Time
	dated, epoch string
}

func (c *clock) note(line string) {
	const longest = 256
	line = line[:min(len(line), longest)]
	if hasClock(line) {
		c.dated = line
	} else if (strings.Contains(line, "ime: ") || digitRun(strings.TrimLeft(line, "UT ")) == 10) && epochTime.MatchString(line) {
		c.epoch = line
	} else if strings.ContainsFunc(line, unicode.IsLetter) {
		c.dated = "" // It was the time of some other entry, which may be hours old.
	}
}

// hasClock reports whether a line has something like 12:34:56 in it.
func hasClock(line string) bool {
	for i := 2; i+6 <= len(line); i++ {
		if line[i] == ':' && line[i+3] == ':' && digitRun(line[i-2:]) == 2 && digitRun(line[i+1:]) == 2 && digitRun(line[i+4:]) == 2 {
			return true
		}
	}
	return false
}

// read returns the last time that was noted, once, and whether its zone is a guess. A time of day
// with no date is none.
func (c *clock) read() (t time.Time, local bool) {
	dated, epoch := c.dated, c.epoch
	c.dated, c.epoch = "", ""
	if m := epochTime.FindStringSubmatch(epoch); m != nil {
		seconds, _ := strconv.ParseInt(m[1], 10, 64)
		nanoseconds, _ := strconv.ParseInt((m[2] + "00000000")[:9], 10, 64)
		return time.Unix(seconds, nanoseconds).UTC(), false
	}
	if m := isoTime.FindStringSubmatch(dated); m != nil {
		return c.parse("2006 01 02 15:04:05", strings.Join(m[1:5], " "), m[5])
	}
	m := syslogTime.FindStringSubmatch(dated)
	if m == nil {
		return time.Time{}, false
	}
	in := func(year string) (time.Time, bool) {
		return c.parse("2006 Jan 2 15:04:05", strings.Join([]string{year, m[1], m[2], m[4]}, " "), m[5])
	}
	if year := m[3] + m[6]; year != "" {
		return in(year)
	}
	if t, local = in(strconv.Itoa(c.now.Year())); t.After(c.now.AddDate(0, 0, 1)) {
		return in(strconv.Itoa(c.now.Year() - 1))
	}
	return t, local
}

func (c *clock) parse(layout, text, zone string) (time.Time, bool) {
	zone = strings.NewReplacer(" ", "", ":", "", "UTC", "Z", "GMT", "Z").Replace(zone)
	if zone != "" {
		layout += "Z0700"
	}
	t, err := time.ParseInLocation(layout, text+zone, c.now.Location())
	return t, err == nil && zone == ""
}

// noteFront is note for what stands before a message on its own line, which is no other entry.
func (c *clock) noteFront(text string) {
	dated := c.dated
	c.note(text)
	c.dated = cmp.Or(c.dated, dated)
}
