package dtmf

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/zaf/g711"

	"github.com/sipguard/sipguard/sipmsg/speech"
)

// A line says how keys sound. Levels are in dB, times in ms, and the deviation is a fraction.
type line struct {
	on, off                 int
	level, twist, deviation float64
	snr                     float64 // 0 for no noise
}

func (l line) dial(keys string, random *rand.Rand) []int16 {
	row := 22300 * math.Pow(10, l.level/20) // a sine of 0 dBm0 in 16 bits
	column := row * math.Pow(10, l.twist/20)
	audio := make([]int16, random.IntN(160))
	for _, key := range keys {
		at, phase := strings.IndexRune(grid, key), 7*random.Float64()
		for i := range 8 * l.on {
			angle := 2 * math.Pi * (1 + l.deviation) * float64(i) / sampleRate
			audio = append(audio, int16(row*math.Sin(angle*frequencies[at/4])+column*math.Sin(phase+angle*frequencies[4+at%4])))
		}
		audio = append(audio, make([]int16, 8*l.off)...)
	}
	if l.snr != 0 {
		noise := math.Sqrt((row*row+column*column)/2) * math.Pow(10, -l.snr/20)
		for i := range audio {
			audio[i] += int16(noise * random.NormFloat64())
		}
	}
	return audio
}

func packets(audio []int16, samples int) (all []*rtp.Packet) {
	for frame := range slices.Chunk(audio, samples) {
		packet := &rtp.Packet{Header: rtp.Header{SequenceNumber: uint16(65500 + len(all)), Timestamp: uint32(samples * len(all))}}
		for _, sample := range frame {
			packet.Payload = append(packet.Payload, g711.EncodeUlawFrame(max(sample, -32767)))
		}
		all = append(all, packet)
	}
	return all
}

func heard(all []*rtp.Packet) string {
	keys, tones := NewKeypad(), Tones{}
	for _, packet := range all {
		tones.Read(packet, false, keys)
	}
	return keys.drain()
}

const everyKey = grid + "1155##"

func TestTonesOnPoorLinesAreHeard(t *testing.T) {
	for name, l := range map[string]line{
		"clean":              {on: 100, off: 100, level: -10},
		"short":              {on: 40, off: 40, level: -10},
		"held":               {on: 1500, off: 60, level: -10, snr: 15},
		"loud":               {on: 60, off: 60, level: -3},
		"faint":              {on: 60, off: 60, level: -36},
		"weak column":        {on: 50, off: 50, level: -10, twist: -8},
		"weak row":           {on: 50, off: 50, level: -14, twist: 6},
		"sharp":              {on: 50, off: 50, level: -10, deviation: 0.015},
		"flat":               {on: 50, off: 50, level: -10, deviation: -0.015},
		"noise":              {on: 50, off: 50, level: -20, snr: 10},
		"more noise, longer": {on: 100, off: 50, level: -20, snr: 7},
		"several of those":   {on: 50, off: 50, level: -20, twist: -6, deviation: 0.01, snr: 15},
		"short and twisted":  {on: 40, off: 50, level: -20, twist: 4, snr: 15},
	} {
		for seed := range uint64(10) {
			audio := l.dial(everyKey, rand.New(rand.NewPCG(seed, 1)))
			require.Equal(t, everyKey, heard(packets(audio, 80*(1+int(seed%3)))), "%s, seed %d", name, seed)
		}
	}
}

func TestNearMissesPressNothing(t *testing.T) {
	for name, l := range map[string]line{
		"a click":   {on: 18, off: 80, level: -10},
		"too sharp": {on: 100, off: 50, level: -10, deviation: 0.035},
		"too flat":  {on: 100, off: 50, level: -10, deviation: -0.035},
		"one tone":  {on: 100, off: 50, level: -10, twist: -25},
		"crosstalk": {on: 100, off: 50, level: -50},
	} {
		for seed := range uint64(10) {
			require.Empty(t, heard(packets(l.dial(everyKey, rand.New(rand.NewPCG(seed, 1))), 160)), "%s, seed %d", name, seed)
		}
	}
}

func TestLostPacketNeitherDropsNorDoublesAKey(t *testing.T) {
	for seed := range uint64(20) {
		all := packets(line{on: 100, off: 80, level: -12, snr: 20}.dial("5599", rand.New(rand.NewPCG(seed, 1))), 160)
		for i := range len(all) - 1 {
			require.Equal(t, "5599", heard(slices.Delete(slices.Clone(all), i, i+1)), "seed %d, packet %d lost", seed, i)
			require.Equal(t, "5599", heard(slices.Insert(slices.Clone(all), i, all[i])), "seed %d, packet %d twice", seed, i)
			swapped := slices.Clone(all)
			swapped[i], swapped[i+1] = all[i+1], all[i]
			require.Equal(t, "5599", heard(swapped), "seed %d, packet %d late", seed, i)
		}
	}
}

func TestSilenceThatIsNotSentStillPartsTwoKeys(t *testing.T) {
	all := packets(line{on: 160, level: -10}.dial("7", rand.New(rand.NewPCG(1, 1))), 160)
	for _, packet := range all[len(all)/2:] {
		packet.Timestamp += 320
	}
	assert.Equal(t, "77", heard(all))
}

// The tester varies its prompts' speed by 8%. The wider range stands for other voices.
func TestOurPromptsEchoedPressNothing(t *testing.T) {
	files, err := filepath.Glob("../../../speech/prompts/*.wav")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	speaker, err := speech.LoadRecordings(os.DirFS(filepath.Dir(files[0])))
	require.NoError(t, err)
	for _, file := range files {
		words := strings.ReplaceAll(strings.TrimSuffix(filepath.Base(file), ".wav"), "-", " ")
		clip, err := speaker.Speak(t.Context(), words)
		require.NoError(t, err)
		for speed := 0.8; speed < 1.6; speed += 0.02 {
			var audio []int16
			for at := 0.0; int(at)+1 < len(clip); at += speed {
				i, part := int(at), at-math.Floor(at)
				audio = append(audio, int16(float64(clip[i])*(1-part)+float64(clip[i+1])*part))
			}
			assert.Empty(t, heard(packets(audio, 160)), fmt.Sprintf("%q at speed %.2f", words, speed))
		}
	}
}

func BenchmarkPacketOfTone(b *testing.B) {
	all := packets(line{on: 2000, level: -10, snr: 20}.dial("5", rand.New(rand.NewPCG(1, 1))), 160)
	keys, tones, packet := NewKeypad(), Tones{}, *all[5]
	for b.Loop() {
		packet.SequenceNumber++
		packet.Timestamp += 160
		tones.Read(&packet, false, keys)
	}
}
