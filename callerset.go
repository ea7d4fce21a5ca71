package sipguard

import (
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// maxDigits is the length of the longest E.164 number.
const maxDigits = 15

// A numberKey is a number's digits after a leading 1, which keeps its zeros. A million such keys
// hold no pointer for the garbage collector to follow.
type numberKey uint64

const (
	noDigits numberKey = 1
	isPrefix numberKey = 1 << 63
)

func (k numberKey) with(digit byte) numberKey {
	return k*10 + numberKey(digit-'0')
}

// String returns the entry.
func (k numberKey) String() string {
	entry := "+" + strconv.FormatUint(uint64(k&^isPrefix), 10)[1:]
	if k&isPrefix != 0 {
		return entry + "*"
	}
	return entry
}

// A standing is what a list says of a caller. Of two entries for the same thing, the greater holds.
type standing uint8

const (
	unlisted standing = iota
	listed
	excepted
)

// A callerSet is the content of a [List]. It does not change once a List has it.
type callerSet struct {
	numbers       map[numberKey]standing
	prefixLengths [maxDigits + 1]bool
	others        map[sipmsg.Identity]standing
	domains       map[string]standing
	withheld      standing
}

func note[K comparable](m *map[K]standing, key K, s standing) {
	if *m == nil {
		*m = map[K]standing{}
	}
	(*m)[key] = max((*m)[key], s)
}

// addNumber takes from 1 to maxDigits digits.
func (s *callerSet) addNumber(digits string, prefix bool, as standing) {
	key := noDigits
	for i := range len(digits) {
		key = key.with(digits[i])
	}
	if prefix {
		key, s.prefixLengths[len(digits)] = key|isPrefix, true
	}
	note(&s.numbers, key, as)
}

// find returns the standing that the most exact entry gives.
func (s *callerSet) find(id sipmsg.Identity) (found standing) {
	if id.IsNumber() {
		found = s.findNumber(id.String()[1:])
	} else if found = s.others[id]; found == unlisted && len(s.domains) > 0 {
		found = s.findInDomain(id.URI())
	}
	if found == unlisted && s.withheld != unlisted && !id.IsZero() && id.IsWithheld() {
		return s.withheld
	}
	return found
}

// findInDomain lets an exception for a user hold on every port, as the domain's entry does.
func (s *callerSet) findInDomain(uri sipmsg.URI) standing {
	found := s.domains[uri.Host()]
	if found == listed && uri.Port() != 0 {
		plain, _ := sipmsg.ParseIdentity(strings.TrimSuffix(uri.String(), ":"+strconv.Itoa(uri.Port())))
		return max(found, s.others[plain])
	}
	return found
}

func (s *callerSet) findNumber(digits string) (found standing) {
	key := noDigits
	for i := range min(len(digits), maxDigits) {
		if key = key.with(digits[i]); s.prefixLengths[i+1] {
			if longer := s.numbers[key|isPrefix]; longer != unlisted {
				found = longer
			}
		}
	}
	if exact := s.numbers[key]; exact != unlisted && len(digits) <= maxDigits {
		return exact
	}
	return found
}

func (s *callerSet) len() int {
	return len(s.numbers) + len(s.others) + len(s.domains) + int(min(s.withheld, 1))
}
