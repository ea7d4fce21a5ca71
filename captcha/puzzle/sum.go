package puzzle

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/captcha"
)

// A sum is an addition that a person can do in their head.
type sum struct{ large, small int }

// newSum draws the result first, so that each from 20 to 99 is as likely as any other.
func newSum(random *rand.Rand) sum {
	total, small := between(random, 20, 99), between(random, 2, 9)
	return sum{total - small, small}
}

func (s sum) total() int { return s.large + s.small }

// between returns a number from low to high, both included.
func between(random *rand.Rand, low, high int) int {
	return low + int(random.Uint64N(uint64(high-low+1)))
}

// PictureSum returns a generator of a sum such as "47+6=?", scrawled in a PNG. It needs no language.
func PictureSum() captcha.Generator {
	return func(random *rand.Rand) captcha.Puzzle {
		s := newSum(random)
		return captcha.Puzzle{
			Kind:        captcha.PictureQ,
			Instruction: "Answer the question you see",
			Type:        pngType,
			Width:       scrawlWidth,
			Height:      scrawlHeight,
			Answers:     []string{strconv.Itoa(s.total())},
			Render:      func() ([]byte, error) { return scrawl(fmt.Sprintf("%d+%d=?", s.large, s.small), random) },
		}
	}
}

// WrittenSum returns a generator of a sum in English words, answered in digits or in words. It suits
// a text-only device or a braille display, and stops only a program that knows nothing of it.
func WrittenSum() captcha.Generator {
	questions := []string{"What is %s plus %s?", "What do %s and %s add up to?", "Start at %s and count %s more. Where are you?"}
	return func(random *rand.Rand) captcha.Puzzle {
		s := newSum(random)
		words := inWords(s.total())
		return captcha.Puzzle{
			Kind:        captcha.QA,
			Instruction: "Answer the question",
			Text:        fmt.Sprintf(questions[between(random, 0, len(questions)-1)], inWords(s.large), inWords(s.small)),
			Answers:     []string{strconv.Itoa(s.total()), words, strings.ReplaceAll(words, "-", " ")},
		}
	}
}

// inWords spells a number from 1 to 99.
func inWords(n int) string {
	units := [...]string{1: "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten",
		"eleven", "twelve", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen"}
	tens := [...]string{2: "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"}
	switch {
	case n < len(units):
		return units[n]
	case n%10 == 0:
		return tens[n/10]
	}
	return tens[n/10] + "-" + units[n%10]
}
