package voice

import (
	"math"
	"slices"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

// The tones are North America's (ITU-T E.180, Supplement 2).
const ringCadence = 6 * time.Second

// ringingTone is one cadence. Its silence is sent too, since some carriers drop a call whose audio stops.
func ringingTone() sipmsg.Audio {
	const on = 2 * time.Second
	return append(tone(440, 480, on), speech.Silence(ringCadence-on)...)
}

func busyTone() sipmsg.Audio {
	const half = time.Second / 2
	return slices.Repeat(append(tone(480, 620, half), speech.Silence(half)...), 3)
}

func tone(low, high float64, length time.Duration) sipmsg.Audio {
	const amplitude = 2500 // about -19 dBm0
	audio := speech.Silence(length)
	for i := range audio {
		angle := 2 * math.Pi * float64(i) / sipmsg.SampleRate
		audio[i] = int16(amplitude * (math.Sin(low*angle) + math.Sin(high*angle)))
	}
	return audio
}
