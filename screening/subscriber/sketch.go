package subscriber

import (
	"math/bits"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// A sketch is a Bloom filter of a subscriber's numbers and prefixes. Most callers are on neither
// list, and among a million subscribers the lists themselves are a dozen cache misses away.
type sketch struct {
	words   []uint64
	lengths uint32 // a bit for each length that a prefix has
	vague   bool   // whether an entry is neither a number nor a prefix
}

const entriesPerWord = 4

func newSketch(lists ...[]Entry) (s sketch) {
	count := 0
	for _, entries := range lists {
		count += len(entries)
	}
	s.words = make([]uint64, (count+entriesPerWord-1)/entriesPerWord)
	for _, entries := range lists {
		for _, entry := range entries {
			s.add(strings.TrimPrefix(entry.Text, "!"))
		}
	}
	return s
}

func (s *sketch) add(entry string) {
	text, isPrefix := strings.CutSuffix(entry, "*")
	if digits, global := strings.CutPrefix(text, "+"); !global || strings.Trim(digits, "0123456789") != "" {
		s.vague = true
		return
	}
	if isPrefix {
		s.lengths |= 1 << len(text)
	}
	word, mask := s.place(text)
	*word |= mask
}

// place hashes by FNV-1a. A caller who picks a number that collides gains only an exact lookup.
func (s *sketch) place(text string) (word *uint64, mask uint64) {
	hash := uint64(14695981039346656037)
	for i := range len(text) {
		hash = (hash ^ uint64(text[i])) * 1099511628211
	}
	hash *= 0x9e3779b97f4a7c15 // spreads the last digits over the high bits
	return &s.words[(hash>>16&0xffffff)%uint64(len(s.words))], 1<<(hash>>58) | 1<<(hash>>52&63) | 1<<(hash>>46&63)
}

// mayHave is false only if no entry matches any identity that the call presents.
func (s *sketch) mayHave(a *sipmsg.Attempt) bool {
	if s.vague || len(s.words) == 0 {
		return s.vague
	}
	for id := range a.Presented() {
		text := id.String()
		if s.holds(text) {
			return true
		}
		for lengths := s.lengths; lengths != 0; lengths &= lengths - 1 {
			if length := bits.TrailingZeros32(lengths); length < len(text) && s.holds(text[:length]) {
				return true
			}
		}
	}
	return false
}

func (s *sketch) holds(text string) bool {
	word, mask := s.place(text)
	return *word&mask == mask
}
