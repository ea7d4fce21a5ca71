package puzzle

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/sipguard/sipguard/captcha"
)

// ParseQuestions returns a generator that asks one of a list of written questions.
//
// Each line is a question, a tab and the answer. Further tabs set off further accepted answers.
// Empty lines, lines that start with "#" and a row of column headings are skipped. The text is UTF-8
// or UTF-16, as an editor or a spreadsheet saves it.
//
// A challenge names its question by position, so give all nodes the same list. Whoever has seen
// every question can answer them all.
func ParseQuestions(data []byte) (captcha.Generator, error) {
	items, err := parseList(data)
	if err != nil {
		return nil, fmt.Errorf("puzzle: %w", err)
	}
	return questions(items), nil
}

// LoadQuestions reads a file as [ParseQuestions] does.
func LoadQuestions(path string) (captcha.Generator, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("puzzle: %w", err)
	}
	items, err := parseList(data)
	if err != nil {
		return nil, fmt.Errorf("puzzle: %s: %w", path, err)
	}
	return questions(items), nil
}

func questions(items []item) captcha.Generator {
	puzzles := make([]captcha.Puzzle, len(items))
	for i, it := range items {
		puzzles[i] = captcha.Puzzle{Kind: captcha.QA, Text: it.prompt, Answers: it.answers}
	}
	return oneOf(puzzles)
}

func oneOf(puzzles []captcha.Puzzle) captcha.Generator {
	return func(random *rand.Rand) captcha.Puzzle {
		p := puzzles[between(random, 0, len(puzzles)-1)]
		p.Answers = slices.Clone(p.Answers)
		return p
	}
}
