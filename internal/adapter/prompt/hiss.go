package prompt

import (
	"math"
	"math/rand/v2"

	"github.com/sipguard/sipguard/sipmsg"
)

// AddHiss lays faint noise, 50 dB below full scale, under audio. A line that falls to digital silence
// between words sounds dead, and the speech recognisers that caption calls hear words in the steps.
func AddHiss(audio sipmsg.Audio, source rand.Source) {
	const level = 100
	random := rand.New(source)
	for i, sample := range audio {
		audio[i] = int16(max(math.MinInt16, min(math.MaxInt16, float64(sample)+level*random.NormFloat64())))
	}
}
