package puzzle_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/png"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
)

func pose(generate captcha.Generator, seed int) captcha.Puzzle {
	return generate(rand.New(rand.NewPCG(uint64(seed), 1)))
}

func render(t *testing.T, p captcha.Puzzle) []byte {
	t.Helper()
	data, err := p.Render()
	require.NoError(t, err)
	return data
}

func TestMediaDependsOnlyOnTheRandomNumbers(t *testing.T) {
	for _, generate := range []captcha.Generator{puzzle.OCR(), puzzle.Speech(), puzzle.PictureSum(), puzzle.Tones()} {
		first := render(t, pose(generate, 1))
		assert.Equal(t, first, render(t, pose(generate, 1)))
		assert.NotEqual(t, first, render(t, pose(generate, 2)))
	}
}

func TestPicturesAreOpaqueAndOfTheStatedSize(t *testing.T) {
	for _, generate := range []captcha.Generator{puzzle.OCR(), puzzle.PictureSum()} {
		for seed := range 20 {
			p := pose(generate, seed)
			picture, err := png.Decode(bytes.NewReader(render(t, p)))
			require.NoError(t, err)
			assert.Equal(t, image.Rect(0, 0, p.Width, p.Height), picture.Bounds())
			assert.True(t, picture.(*image.Paletted).Opaque())
		}
	}
}

func TestBlindGuessesFareAsStated(t *testing.T) {
	const draws = 100_000
	for name, tt := range map[string]struct {
		generate captcha.Generator
		most     int // times that the likeliest answer may come up
	}{
		"OCR":        {puzzle.OCR(), 5},
		"Speech":     {puzzle.Speech(), 5},
		"PictureSum": {puzzle.PictureSum(), draws / 80 * 115 / 100},
		"WrittenSum": {puzzle.WrittenSum(), draws / 80 * 115 / 100},
		"Tones":      {puzzle.Tones(), draws / 7 * 105 / 100},
	} {
		counts, most := map[string]int{}, 0
		random := rand.New(rand.NewPCG(1, 2))
		for range draws {
			answer := tt.generate(random).Answers[0]
			counts[answer]++
			most = max(most, counts[answer])
		}
		assert.LessOrEqual(t, most, tt.most, name)
	}
}

func TestTonesCanBeCountedButNotWeighed(t *testing.T) {
	const header, window = 44, 80
	for seed := range 50 {
		p := pose(puzzle.Tones(), seed)
		file := render(t, p)
		require.Len(t, file, header+57_600)
		assert.EqualValues(t, len(file)-8, binary.LittleEndian.Uint32(file[4:]))

		tones, wasLoud := 0, false
		for i := header; i < len(file); i += window {
			loud := false
			for _, sample := range file[i : i+window] {
				loud = loud || sample > 150
			}
			if loud && !wasLoud {
				tones++
			}
			wasLoud = loud
		}
		assert.Equal(t, p.Answers[0], strconv.Itoa(tones))
	}
}

func TestWrittenSumAddsUp(t *testing.T) {
	values := map[string]int{}
	for i, word := range strings.Fields("one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen") {
		values[word] = i + 1
	}
	for i, word := range strings.Fields("twenty thirty forty fifty sixty seventy eighty ninety") {
		values[word] = 10 * (i + 2)
	}
	total := func(text string) string {
		sum := 0
		for _, word := range strings.FieldsFunc(text, func(r rune) bool { return r < 'a' }) {
			sum += values[word]
		}
		return strconv.Itoa(sum)
	}
	for seed := range 500 {
		p := pose(puzzle.WrittenSum(), seed)
		assert.Equal(t, p.Answers[0], total(p.Text), p.Text)
		assert.Equal(t, p.Answers[0], total(p.Answers[1]))
	}
}

func TestSpeechInAnotherLanguage(t *testing.T) {
	english := pose(puzzle.Speech(), 1)
	sound := render(t, english)
	for _, language := range []string{"ja", "pt", "ru", "zh"} {
		generate, err := puzzle.SpeechIn(language)
		require.NoError(t, err)
		p := pose(puzzle.WithInstruction(generate, "Digite os números"), 1)
		assert.Equal(t, "Digite os números", p.Instruction)
		assert.Equal(t, english.Answers, p.Answers)
		assert.False(t, bytes.Equal(sound, render(t, p)), language)
	}
	_, err := puzzle.SpeechIn("de")
	assert.ErrorContains(t, err, `no voice for "de"`)
}

// Two weak tests of different senses, of which a caller must solve both.
func Example() {
	_, err := captcha.New("https://sip.example.com/captcha",
		[]captcha.Generator{puzzle.WrittenSum(), puzzle.Tones()},
		captcha.Config{MinTests: 2})
	fmt.Println(err)

	// In a test, call a generator yourself to see a puzzle with its answers.
	p := puzzle.WrittenSum()(rand.New(rand.NewPCG(1, 1)))
	fmt.Println(p.Text, p.Answers[0])
	// Output:
	// <nil>
	// Start at ninety-four and count five more. Where are you? 99
}
