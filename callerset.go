package sipguard

import "github.com/sipguard/sipguard/sipmsg"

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

// A callerSet is the content of a [List]. It does not change once a List has it.
type callerSet struct {
	numbers       map[numberKey]struct{}
	prefixLengths [maxDigits + 1]bool
	others        map[sipmsg.Identity]struct{}
}

func newCallerSet() *callerSet {
	return &callerSet{numbers: map[numberKey]struct{}{}, others: map[sipmsg.Identity]struct{}{}}
}

// addNumber takes from 1 to maxDigits digits.
func (s *callerSet) addNumber(digits string, prefix bool) {
	key := noDigits
	for i := range len(digits) {
		key = key.with(digits[i])
	}
	if prefix {
		key, s.prefixLengths[len(digits)] = key|isPrefix, true
	}
	s.numbers[key] = struct{}{}
}

func (s *callerSet) contains(id sipmsg.Identity) bool {
	if !id.IsNumber() {
		_, ok := s.others[id]
		return ok
	}
	digits, key := id.String()[1:], noDigits
	for i := range min(len(digits), maxDigits) {
		if key = key.with(digits[i]); s.prefixLengths[i+1] && s.has(key|isPrefix) {
			return true
		}
	}
	return len(digits) <= maxDigits && s.has(key)
}

func (s *callerSet) has(key numberKey) bool {
	_, ok := s.numbers[key]
	return ok
}
