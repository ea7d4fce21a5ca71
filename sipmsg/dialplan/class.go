package dialplan

import (
	"strconv"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Class is what the world's numbering plans say of a number.
type Class uint8

// The classes.
const (
	NoNumber    Class = iota // a SIP address, an extension, or a number that was withheld
	Impossible               // no country has such a code, length or form
	Unallocated              // its range had not been given out when the data were gathered
	Premium                  // calling it costs extra
	Ordinary
)

// String returns the class's name in lower case.
func (c Class) String() string {
	if c > Ordinary {
		return "Class(" + strconv.Itoa(int(c)) + ")"
	}
	return classNames()[c]
}

func classNames() []string {
	return []string{"no number", "impossible", "unallocated", "premium", "ordinary"}
}

// MarshalText returns the class's name.
func (c Class) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText reads a class's name.
func (c *Class) UnmarshalText(text []byte) error {
	return setting.ByName(c, string(text), "dialplan: the class", classNames()...)
}

// Classify returns the class of a number of any country. New ranges are opened all the time, so
// [Unallocated] is a suspicion and no proof.
func (p *Plan) Classify(id sipmsg.Identity) Class {
	if !id.IsNumber() || id.IsAnonymous() {
		return NoNumber
	}
	z, national := p.zones.find(id.String()[1:])
	if z == nil {
		return Impossible
	}
	if !z.fits(national) {
		// Trunks leave in a national prefix, as in +44 020, and Mexico's mobiles had a 1 until 2019.
		if z.holds(z.dialling().withoutTrunk(national)) && z.code != "1" || z.code == "52" && z.holds(national[min(1, len(national)):]) {
			return Unallocated
		}
		return Impossible
	}
	switch marks := z.ranges().run(national); {
	case marks&premium != 0:
		return Premium
	case marks != 0:
		return Ordinary
	case z.code == "1" && !isNorthAmerican(national):
		return Impossible
	}
	return Unallocated
}

// isNorthAmerican checks the form NXX NXX XXXX, in which N is 2 to 9 and N11 is no area code.
func isNorthAmerican(national string) bool {
	return len(national) == 10 && national[0] >= '2' && national[3] >= '2' && national[1:3] != "11"
}
