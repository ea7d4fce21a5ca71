package captcha

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"math/bits"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

var (
	// ErrNoAnswer means that no answer has the challenge's ID.
	ErrNoAnswer = errors.New("captcha: no answer to this challenge")

	// ErrWrongAnswer means that an answer is wrong, or that a test which had to be answered was not.
	ErrWrongAnswer = errors.New("captcha: wrong answer")
)

// maxAnswerBytes is more than anyone types. It bounds the work of normalising.
const maxAnswerBytes = 1024

// A testSet has one bit for each test of a challenge.
type testSet uint16

// Verify is [Challenge.Grade] for the value of a Captcha header, which may have several answers
// with commas between them.
func (c Challenge) Verify(header string, accepted ...[]string) error {
	answers, err := Parser{}.appendAnswers(nil, header)
	if err != nil {
		return err
	}
	return c.Grade(answers, accepted...)
}

// Grade returns nil if the answers pass the challenge, given what is accepted for each of its
// tests: each answer solves a test of its own, the required tests are among those, and there are
// enough. One wrong answer fails it, or else a list of guesses would be as many attempts. Answers
// with another ID are ignored.
//
// It keeps no record, so it is for you to allow one attempt, for a limited time, by the caller who
// was asked. A [Challenger] does all that.
func (c Challenge) Grade(answers []Answer, accepted ...[]string) error {
	switch {
	case len(c.Tests) > maxPuzzles:
		return fmt.Errorf("captcha: challenge %w: it has %d tests, and %d can be graded", ErrTooLarge, len(c.Tests), maxPuzzles)
	case len(accepted) != len(c.Tests):
		return fmt.Errorf("captcha: %d lists of accepted answers for %d tests", len(accepted), len(c.Tests))
	}
	// An answer can fit several tests, so follow every way of assigning them.
	ways, given := map[testSet]bool{0: true}, 0
	for _, answer := range answers {
		if answer.ID == c.ID && len(ways) > 0 {
			ways, given = assign(ways, c.solvedBy(answer, accepted)), given+1
		}
	}
	if given == 0 {
		return ErrNoAnswer
	}
	var required testSet
	for i, test := range c.Tests {
		if test.Required {
			required |= 1 << i
		}
	}
	for solved := range ways {
		if solved&required == required && given >= c.MinTests {
			return nil
		}
	}
	return ErrWrongAnswer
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

func (c Challenge) solvedBy(answer Answer, accepted [][]string) (solved testSet) {
	if len(answer.Text) > maxAnswerBytes {
		return 0
	}
	given := []byte(normalise(answer.Text))
	for i, test := range c.Tests {
		if len(given) == 0 || answer.Kind != "" && answer.Kind != parseKind(string(test.Kind)) {
			continue
		}
		for _, text := range accepted[i] {
			if subtle.ConstantTimeCompare(given, []byte(normalise(text))) == 1 {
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
