package dialplan

import (
	"regexp"
	"strings"

	"github.com/nyaruka/phonenumbers"
)

// shortestNumber is the least that a number dialled from outside a building usually has.
const shortestNumber = 7

// A dialling is the way in which one region's people and trunks write numbers.
type dialling struct {
	zone  *zone
	world *zones

	abroad, trunk lead   // the international prefix, and the national one
	rewrite       string // what takes the national prefix's place, as Argentina's mobiles need

	bare        bool // whether numbers are usually written with no national prefix
	fixed, cell int  // how many digits its usual numbers have
}

func newDialling(m *phonenumbers.PhoneMetadata, z *zone, world *zones) *dialling {
	d := &dialling{
		zone: z, world: world,
		abroad: newLead(m.GetInternationalPrefix()), trunk: newLead(m.GetNationalPrefixForParsing()),
		rewrite: regexp.MustCompile(`\$(\d)`).ReplaceAllString(m.GetNationalPrefixTransformRule(), "$${$1}"),
		fixed:   len(m.GetFixedLine().GetExampleNumber()), cell: len(m.GetMobile().GetExampleNumber()),
		bare: true,
	}
	if example := phonenumbers.GetExampleNumberForType(m.GetId(), phonenumbers.MOBILE); example != nil {
		written := phonenumbers.NormalizeDigitsOnly(phonenumbers.Format(example, phonenumbers.NATIONAL))
		d.bare = written == phonenumbers.GetNationalSignificantNumber(example)
	}
	return d
}

// read returns the digits of the global number that is meant, or "". Where there are several
// readings, one in an allocated range comes before one that only has the right length, and the
// country's own before a foreign one.
func (d *dialling) read(digits string) string {
	// Shorter strings are extensions and service codes, except where all numbers are short.
	if len(digits) < min(shortestNumber, max(d.fixed, 4)) {
		return ""
	}
	if rest, ok := d.abroad.cut(digits); ok && d.world.fits(rest) {
		return rest
	}
	code, national := d.zone.code, d.withoutTrunk(digits)
	usual := len(digits) == d.fixed || len(digits) == d.cell
	afterCode, hasCode := strings.CutPrefix(digits, code)
	const shortestForeign = 10
	switch {
	case d.zone.holds(national):
		return code + national
	case hasCode && d.zone.holds(afterCode):
		return digits
	case (d.bare || len(digits) <= shortestForeign) && d.zone.holds(digits):
		return code + digits
	case d.zone.fits(national) && (digits[0] == '0' || !d.world.holds(digits)):
		return code + national
	case d.bare && usual:
		return code + digits
	case len(digits) >= shortestForeign && d.world.holds(digits):
		return digits
	case hasCode && len(digits) >= shortestForeign && d.zone.fits(afterCode):
		return digits
	case d.zone.holds(digits):
		return code + digits
	case len(digits) > shortestForeign && d.world.fits(digits):
		return digits
	case usual && digits[0] != '0':
		return code + digits
	}
	// A trunk may use the prefix of the country where its equipment was made.
	for _, prefix := range []string{"00", "011"} {
		if rest, ok := strings.CutPrefix(digits, prefix); ok && d.world.fits(rest) {
			return rest
		}
	}
	return ""
}

// withoutTrunk returns what follows the national prefix, or "" if there is none.
func (d *dialling) withoutTrunk(digits string) string {
	if d.rewrite != "" && d.trunk.pattern != nil {
		if match := d.trunk.pattern.FindStringSubmatchIndex(digits); len(match) > 2 && match[len(match)-1] >= 0 {
			return string(d.trunk.pattern.ExpandString(nil, d.rewrite, digits, match)) + digits[match[1]:]
		}
	}
	rest, _ := d.trunk.cut(digits)
	return rest
}

// readPrefix is read for a number's first digits, whose length and range can settle nothing.
func (d *dialling) readPrefix(digits string) (string, bool) {
	if rest, ok := d.abroad.cut(digits); ok {
		return rest, true
	}
	if rest, ok := d.trunk.cut(digits); ok && rest != "" {
		return d.zone.code + rest, true
	}
	if strings.HasPrefix(digits, d.zone.code) {
		return digits, !d.bare && len(digits) > len(d.zone.code)
	}
	return d.zone.code + digits, d.bare
}

// A lead is a prefix that is dialled. Nearly all are plain digits, which need no regular expression.
type lead struct {
	digits  string
	pattern *regexp.Regexp
}

func newLead(pattern string) lead {
	if isDigits(pattern) {
		return lead{digits: pattern}
	}
	compiled, _ := regexp.Compile("^(?:" + pattern + ")") // a test compiles them all
	return lead{pattern: compiled}
}

// cut returns what follows the prefix, or "" and false.
func (l lead) cut(digits string) (string, bool) {
	length := 0
	if l.pattern != nil {
		length = len(l.pattern.FindString(digits))
	} else if strings.HasPrefix(digits, l.digits) {
		length = len(l.digits)
	}
	if length == 0 {
		return "", false
	}
	return digits[length:], true
}
