package captcha

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	mathrand "math/rand/v2"
	"slices"
	"time"
)

// An exam is what decides a challenge's tests and how they are graded.
type exam struct {
	generators []Generator
	minTests   int
	required   []Kind

	mark examMark
	end  time.Time // of its last challenge, once it has been replaced
}

// An examMark starts the seed of each challenge, and says which exam that belongs to. It leaves 96
// random bits.
type examMark struct {
	fingerprint [3]byte // the same on every node that has this exam
	reloads     byte    // tells apart two exams whose samples happen to agree
}

func markOf(seed [seedSize]byte) examMark {
	return examMark{[3]byte(seed[:]), seed[3]}
}

// newExam tries each generator, so that a mistake shows at the start and not in a call.
func newExam(generators []Generator, config Config) (exam, error) {
	if n := len(generators); n == 0 || n > maxPuzzles {
		return exam{}, fmt.Errorf("captcha: %d puzzles given, and a challenge takes 1 to %d", n, maxPuzzles)
	}
	x := exam{generators: slices.Clone(generators), minTests: config.MinTests, required: config.Required}
	var kinds []Kind
	for i, generator := range generators {
		if generator == nil {
			return exam{}, fmt.Errorf("captcha: puzzle %d is nil", i+1)
		}
		p := x.puzzle(token{}, i)
		if err := p.check(); err != nil {
			return exam{}, fmt.Errorf("captcha: puzzle %d, %.64q, %w", i+1, p.Kind, err)
		}
		kinds = append(kinds, p.Kind)
	}
	if config.MinTests > len(kinds) {
		return exam{}, fmt.Errorf("captcha: Config.MinTests is %d, and there are %d puzzles", config.MinTests, len(kinds))
	}
	for field, listed := range map[string][]Kind{"Required": config.Required, "Inline": config.Inline} {
		for _, kind := range listed {
			if !slices.Contains(kinds, kind) {
				return exam{}, fmt.Errorf("captcha: Config.%s names %.64q, and no puzzle is of that kind", field, kind)
			}
		}
	}
	x.mark.fingerprint = x.fingerprint()
	return x, nil
}

// fingerprint hashes samples, since functions cannot be compared.
func (x *exam) fingerprint() [3]byte {
	const samples = 16
	text := fmt.Appendf(nil, "%d %q", x.minTests, x.required)
	for sample := range byte(samples) {
		for i := range x.generators {
			p := x.puzzle(token{seed: [seedSize]byte{sample}}, i)
			text = fmt.Appendf(text, "%q %q %q", p.Kind, p.Text, p.Answers)
		}
	}
	sum := sha256.Sum256(text)
	return [3]byte(sum[:])
}

// newSeed returns the seed of a new challenge.
func (x *exam) newSeed() (seed [seedSize]byte) {
	rand.Read(seed[:])
	seed[copy(seed[:], x.mark.fingerprint[:])] = x.mark.reloads
	return seed
}

// puzzle returns the i-th puzzle of a challenge. Each has random numbers of its own, so that
// solving one tells nothing about another.
func (x *exam) puzzle(id token, i int) Puzzle {
	seed := digest("puzzle", string(id.seed[:]), string(rune(i)))
	return x.generators[i](mathrand.New(mathrand.NewChaCha8(seed)))
}

// test returns a puzzle's test, without its content.
func (x *exam) test(p Puzzle) Test {
	return Test{Kind: p.Kind, Required: slices.Contains(x.required, p.Kind), Instruction: p.Instruction, Width: p.Width, Height: p.Height}
}

// passes reports whether the answers pass the challenge with this id.
func (x *exam) passes(id token, answers []Answer) bool {
	challenge := Challenge{ID: id.text, MinTests: x.minTests}
	var accepted [][]string
	for i := range x.generators {
		p := x.puzzle(id, i)
		challenge.Tests, accepted = append(challenge.Tests, x.test(p)), append(accepted, p.Answers)
	}
	return challenge.Grade(answers, accepted...) == nil
}
