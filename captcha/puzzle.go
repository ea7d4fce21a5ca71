package captcha

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
)

// maxPuzzles is the number of bits in a [testSet].
const maxPuzzles = 16

// A Generator makes a puzzle from random numbers. Package puzzle has several.
//
// Nothing is stored about a challenge, so the generator runs again, on the same numbers, to render
// the puzzle and to check the answer, perhaps on another node. It must depend on nothing else, be
// safe for concurrent use, and be quick: slow work belongs in [Puzzle.Render].
type Generator func(random *rand.Rand) Puzzle

// A Puzzle is a test together with its solution. It has either Text or Render.
type Puzzle struct {
	Kind        Kind
	Instruction string

	// Text is a written question, which goes into the document as text/plain.
	Text string

	// Render makes a picture, a sound or a video. It is called at most once, and may go on
	// drawing from the generator's random numbers.
	Render func() ([]byte, error)

	// Type is the media type of what Render makes. Width and Height are its size in pixels, if
	// it has one.
	Type          string
	Width, Height int

	// Answers are the accepted answers. Case, outer space, Unicode form and spaces between
	// digits make no difference.
	Answers []string
}

// puzzle returns the i-th puzzle of a challenge. Each has random numbers of its own, so that
// solving one tells nothing about another.
func (c *Challenger) puzzle(id token, i int) Puzzle {
	seed := digest("puzzle", string(id.seed[:]), string(rune(i)))
	return c.generators[i](rand.New(rand.NewChaCha8(seed)))
}

// checkPuzzles tries each generator once, so that a mistake shows at the start and not in a call.
func (c *Challenger) checkPuzzles() error {
	if n := len(c.generators); n == 0 || n > maxPuzzles {
		return fmt.Errorf("captcha: %d puzzles given, and a challenge takes 1 to %d", n, maxPuzzles)
	}
	var kinds []Kind
	for i, generator := range c.generators {
		if generator == nil {
			return fmt.Errorf("captcha: puzzle %d is nil", i+1)
		}
		p := c.puzzle(token{}, i)
		if err := p.check(); err != nil {
			return fmt.Errorf("captcha: puzzle %d, %.64q, %w", i+1, p.Kind, err)
		}
		kinds = append(kinds, p.Kind)
	}
	if c.config.MinTests > len(kinds) {
		return fmt.Errorf("captcha: Config.MinTests is %d, and there are %d puzzles", c.config.MinTests, len(kinds))
	}
	for field, listed := range map[string][]Kind{"Required": c.config.Required, "Inline": c.config.Inline} {
		for _, kind := range listed {
			if !slices.Contains(kinds, kind) {
				return fmt.Errorf("captcha: Config.%s names %.64q, and no puzzle is of that kind", field, kind)
			}
		}
	}
	_, err := c.challenge(token{text: "trial"}, nil).Marshal()
	return err
}

func (p Puzzle) check() error {
	switch {
	case (p.Text == "") == (p.Render == nil):
		return errors.New("needs either Text or Render")
	case !slices.ContainsFunc(p.Answers, func(s string) bool { return normalise(s) != "" }):
		return errors.New("has no Answers")
	}
	return nil
}
