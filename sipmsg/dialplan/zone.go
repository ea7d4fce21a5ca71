package dialplan

import (
	"strconv"
	"sync"

	"github.com/nyaruka/phonenumbers"
)

// A zone is the numbers under one country code. Several regions may share it, as they do +1.
type zone struct {
	code    string
	lengths uint32 // bit n is set if a number can have n digits after the code
	regions []*phonenumbers.PhoneMetadata

	// Most trunks meet few countries, so these are drawn when a number first needs them.
	ranges   func() automaton
	dialling func() *dialling // of the code's main region
}

// zones holds each zone at its code. No code is the start of another.
type zones [1000]*zone

func (zs *zones) add(m *phonenumbers.PhoneMetadata) *zone {
	z := zs[m.GetCountryCode()]
	if z == nil {
		z = &zone{code: strconv.Itoa(int(m.GetCountryCode()))}
		z.ranges = sync.OnceValue(z.drawRanges)
		z.dialling = sync.OnceValue(func() *dialling { return newDialling(z.main(), z, zs) })
		zs[m.GetCountryCode()] = z
	}
	z.regions = append(z.regions, m)
	for _, length := range m.GetGeneralDesc().GetPossibleLength() {
		z.lengths |= 1 << max(length, 0)
	}
	return z
}

// find returns the zone of a global number's digits, and those after its code.
func (zs *zones) find(digits string) (*zone, string) {
	code := 0
	for i := 0; i < min(len(digits), 3) && digits[0] != '0'; i++ {
		if code = code*10 + int(digits[i]-'0'); zs[code] != nil {
			return zs[code], digits[i+1:]
		}
	}
	return nil, ""
}

func (zs *zones) fits(digits string) bool {
	z, national := zs.find(digits)
	return z != nil && z.fits(national)
}

func (zs *zones) holds(digits string) bool {
	z, national := zs.find(digits)
	return z != nil && z.holds(national)
}

// fits reports whether the digits after the code are as many as a number has.
func (z *zone) fits(national string) bool {
	return national != "" && z.lengths>>len(national)&1 != 0
}

// holds reports whether the number lies in a range that has been given out.
func (z *zone) holds(national string) bool {
	return z.fits(national) && z.ranges().run(national) != 0
}

func (z *zone) main() *phonenumbers.PhoneMetadata {
	for _, m := range z.regions {
		if m.GetMainCountryForCode() {
			return m
		}
	}
	return z.regions[0]
}

// What an automaton says of a number.
const (
	ordinary marks = 1 << iota
	premium
)

func (z *zone) drawRanges() automaton {
	var b builder
	for _, m := range z.regions {
		b.add(m.GetPremiumRate().GetNationalNumberPattern(), premium)
		for _, kind := range []*phonenumbers.PhoneNumberDesc{
			m.GetFixedLine(), m.GetMobile(), m.GetTollFree(), m.GetSharedCost(), m.GetPersonalNumber(),
			m.GetVoip(), m.GetPager(), m.GetUan(), m.GetVoicemail(),
		} {
			b.add(kind.GetNationalNumberPattern(), ordinary)
		}
	}
	return b.build()
}
