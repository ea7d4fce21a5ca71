package captcha

import (
	"errors"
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

func (p Puzzle) check() error {
	switch {
	case (p.Text == "") == (p.Render == nil):
		return errors.New("needs either Text or Render")
	case !slices.ContainsFunc(p.Answers, func(s string) bool { return normalise(s) != "" }):
		return errors.New("has no Answers")
	}
	return nil
}
