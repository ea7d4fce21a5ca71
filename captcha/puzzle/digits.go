package puzzle

import (
	"bytes"
	"fmt"
	"image/color"
	"io"
	"math/rand/v2"
	"slices"
	"strconv"

	dchest "github.com/dchest/captcha"

	"github.com/sipguard/sipguard/captcha"
)

const (
	digitCount = 6

	// At its standard size the renderer crowds the digits, and any larger it thickens the line
	// through them until they cannot be read.
	codeWidth, codeHeight = 300, 104

	pngType = "image/png"
	wavType = "audio/x-wav" // as the draft's Figure 1 spells it
)

// Default returns [OCR] and [Speech]. Either is enough to pass, and a blind guess fits one of the
// two about once in 500,000 tries.
func Default() []captcha.Generator {
	return []captcha.Generator{OCR(), Speech()}
}

// WithInstruction returns a generator of the same puzzles with another instruction, such as one in
// your callers' language.
func WithInstruction(generate captcha.Generator, instruction string) captcha.Generator {
	return func(random *rand.Rand) captcha.Puzzle {
		p := generate(random)
		p.Instruction = instruction
		return p
	}
}

// OCR returns a generator of six distorted digits in a PNG of about 1.5 KB.
func OCR() captcha.Generator {
	return func(random *rand.Rand) captcha.Puzzle {
		code := newCode(random)
		return captcha.Puzzle{
			Kind:        captcha.OCR,
			Instruction: "Type the digits you see",
			Type:        pngType,
			Width:       codeWidth,
			Height:      codeHeight,
			Answers:     []string{code.String()},
			Render: func() ([]byte, error) {
				picture := dchest.NewImage(variation(random), code[:], codeWidth, codeHeight)
				picture.Palette[0] = color.White // else transparent, and unreadable on a dark screen
				return bytesOf(picture)
			},
		}
	}
}

// Speech returns a generator of six digits, spoken in English over a murmur, in a WAV file of about
// 17 seconds and 135 KB.
func Speech() captcha.Generator {
	return speech("en")
}

// SpeechIn is like [Speech] in another language: "en", "ja", "pt", "ru" or "zh". The instruction
// stays English, unless you use [WithInstruction].
func SpeechIn(language string) (captcha.Generator, error) {
	// The renderer would fall back to English without a word.
	if languages := []string{"en", "ja", "pt", "ru", "zh"}; !slices.Contains(languages, language) {
		return nil, fmt.Errorf("puzzle: no voice for %q, only for %q", language, languages)
	}
	return speech(language), nil
}

func speech(language string) captcha.Generator {
	return func(random *rand.Rand) captcha.Puzzle {
		code := newCode(random)
		return captcha.Puzzle{
			Kind:        captcha.SpeechRecog,
			Instruction: "Type the digits you hear",
			Type:        wavType,
			Answers:     []string{code.String()},
			Render: func() ([]byte, error) {
				return bytesOf(dchest.NewAudio(variation(random), code[:], language))
			},
		}
	}
}

// A code is digits as the values 0 to 9.
type code [digitCount]byte

func newCode(random *rand.Rand) (c code) {
	for i := range c {
		c[i] = byte(random.Uint64N(10))
	}
	return c
}

func (c code) String() string {
	for i := range c {
		c[i] += '0'
	}
	return string(c[:])
}

// variation is what the renderer derives its distortion from. It is fixed for a challenge, so that
// fetching a puzzle again gives no second view of it.
func variation(random *rand.Rand) string {
	return strconv.FormatUint(random.Uint64(), 16)
}

func bytesOf(content io.WriterTo) ([]byte, error) {
	var buf bytes.Buffer
	if _, err := content.WriteTo(&buf); err != nil {
		return nil, fmt.Errorf("puzzle: %w", err)
	}
	return buf.Bytes(), nil
}
