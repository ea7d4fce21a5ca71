package voice

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg/speech"
)

func builtinScript(t *testing.T) *script {
	speaker, err := speech.Builtin()
	require.NoError(t, err)
	s, err := newScript(speaker, Phrases{})
	require.NoError(t, err)
	return s
}

func TestQuestionTakesUnderEightSeconds(t *testing.T) {
	s := builtinScript(t)
	for _, digit := range "0123456789" {
		assert.Less(t, s.question(strings.Repeat(string(digit), 4)).Audio.Duration(), 8*time.Second)
	}
}

func TestNoTwoQuestionsShareAFrame(t *testing.T) {
	s, seen := builtinScript(t), make(map[[160]int16]bool)
	for range 20 {
		for frame := range slices.Chunk(s.question("555").Audio, 160) {
			if len(frame) == 160 {
				require.False(t, seen[[160]int16(frame)])
				seen[[160]int16(frame)] = true
			}
		}
	}
	assert.Greater(t, len(seen), 20*150)
}

func TestEveryDigitIsAskedForEquallyOften(t *testing.T) {
	digits, err := randomDigits(10000)
	require.NoError(t, err)
	for _, digit := range "0123456789" {
		assert.InDelta(t, 1000, strings.Count(digits, string(digit)), 240, "eight standard deviations")
	}
}
