package puzzle

import (
	"encoding/binary"
	"math/rand/v2"
	"strconv"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	millisecond = sipmsg.SampleRate / 1000 // in samples

	// A clip has the same length whatever the count, or its size would be the answer. Each tone
	// sounds in a slot of its own, and one empty slot lets the listener get ready.
	toneSlots  = 11
	slotLength = 600 * millisecond
)

// Tones returns a generator of three to nine beeps, to be counted, in a WAV file of 7 seconds and
// 58 KB. It needs no language.
func Tones() captcha.Generator {
	return func(random *rand.Rand) captcha.Puzzle {
		count := between(random, 3, 9)
		return captcha.Puzzle{
			Kind:        captcha.AudioRecog,
			Instruction: "How many tones do you hear?",
			Type:        wavType,
			Answers:     []string{strconv.Itoa(count), inWords(count)},
			Render:      func() ([]byte, error) { return wavFile(beeps(count, random)), nil },
		}
	}
}

// beeps returns unsigned 8-bit samples of count tones over a faint hiss.
func beeps(count int, random *rand.Rand) []byte {
	samples := make([]byte, (1+toneSlots)*slotLength)
	for i := range samples {
		samples[i] = byte(128 + between(random, -3, 3))
	}
	for _, slot := range random.Perm(toneSlots)[:count] {
		start := (1+slot)*slotLength + between(random, 0, 120*millisecond)
		length := between(random, 150*millisecond, 280*millisecond)
		addTone(samples[start:start+length], between(random, 400, 1200), between(random, 55, 100))
	}
	return samples
}

// addTone adds a wave of parabolas, which sounds like a sine and is the same on every processor.
// It fades in and out, so as not to click.
func addTone(samples []byte, hertz, volume int) {
	const (
		half = sipmsg.SampleRate / 2
		fade = 10 * millisecond
	)
	for i := range samples {
		phase := i * hertz % sipmsg.SampleRate
		x := phase % half
		level := x * (half - x) / half * 4 * volume / half
		if phase >= half {
			level = -level
		}
		samples[i] = byte(int(samples[i]) + level*min(i, len(samples)-1-i, fade)/fade)
	}
}

// wavFile wraps an even number of 8-bit samples.
func wavFile(samples []byte) []byte {
	const (
		formatSize = 16
		linear     = 1
		channels   = 1
	)
	le := binary.LittleEndian
	file := le.AppendUint32([]byte("RIFF"), uint32(len("WAVEfmt ....data....")+formatSize+len(samples)))
	file = le.AppendUint32(append(file, "WAVEfmt "...), formatSize)
	file = le.AppendUint16(le.AppendUint16(file, linear), channels)
	file = le.AppendUint32(le.AppendUint32(file, sipmsg.SampleRate), sipmsg.SampleRate) // samples, then bytes, a second
	file = le.AppendUint16(le.AppendUint16(file, 1), 8)                                 // bytes, then bits, a sample
	file = le.AppendUint32(append(file, "data"...), uint32(len(samples)))
	return append(file, samples...)
}
