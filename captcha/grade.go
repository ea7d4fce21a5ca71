package captcha

import (
	"crypto/subtle"
	"math/bits"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// maxAnswerBytes is more than anyone types. It bounds the work of normalising.
const maxAnswerBytes = 1024

// A testSet has one bit for each test of a challenge.
type testSet uint16

// grade reports whether the answers pass a challenge: each solves a test of its own, the required
// tests are among those, and there are enough. One wrong answer fails it, or else a list of
// guesses would be as many attempts.
func (c *Challenger) grade(id token, answers []Answer) bool {
	if len(answers) < c.config.MinTests || len(answers) > len(c.generators) {
		return false
	}
	var required testSet
	puzzles := make([]Puzzle, len(c.generators))
	for i := range puzzles {
		puzzles[i] = c.puzzle(id, i)
		if slices.Contains(c.config.Required, puzzles[i].Kind) {
			required |= 1 << i
		}
	}
	// An answer can fit several tests, so follow every way of assigning them.
	ways := map[testSet]bool{0: true}
	for _, answer := range answers {
		ways = assign(ways, solvedBy(answer, puzzles))
	}
	for solved := range ways {
		if solved&required == required {
			return true
		}
	}
	return false
}

// assign extends each way by one of the candidates that it has not used.
func assign(ways map[testSet]bool, candidates testSet) map[testSet]bool {
	longer := map[testSet]bool{}
	for solved := range ways {
		for free := candidates &^ solved; free != 0; free &= free - 1 {
			longer[solved|1<<bits.TrailingZeros16(uint16(free))] = true
		}
	}
	return longer
}

func solvedBy(answer Answer, puzzles []Puzzle) (solved testSet) {
	if len(answer.Text) > maxAnswerBytes {
		return 0
	}
	given := []byte(normalise(answer.Text))
	for i, p := range puzzles {
		if len(given) == 0 || answer.Kind != "" && answer.Kind != parseKind(string(p.Kind)) {
			continue
		}
		for _, accepted := range p.Answers {
			if subtle.ConstantTimeCompare(given, []byte(normalise(accepted))) == 1 {
				solved |= 1 << i
			}
		}
	}
	return solved
}

// normalise gives one spelling to what people would call the same answer.
func normalise(s string) string {
	// Folding can undo a normal form and the reverse, hence twice.
	for range 2 {
		s = cases.Fold().String(norm.NFKD.String(s))
	}
	words := strings.Fields(strings.Map(plainRune, norm.NFKC.String(s)))
	if digits := strings.Join(words, ""); strings.Trim(digits, "0123456789") == "" {
		return digits
	}
	return strings.Join(words, " ")
}

// plainRune drops invisible marks, and undoes what a keyboard does unasked: digits in its own
// script, and curly apostrophes.
func plainRune(r rune) rune {
	switch {
	case r <= unicode.MaxASCII:
		return r
	case r == '’':
		return '\''
	case unicode.Is(unicode.Cf, r):
		return -1
	case unicode.IsDigit(r):
		// Every script has its digits in order, and runs of digits are whole tens.
		first := r
		for unicode.IsDigit(first - 1) {
			first--
		}
		return '0' + (r-first)%10
	}
	return r
}
