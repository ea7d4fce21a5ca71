package speech_test

import (
	"encoding/binary"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

// wav writes one channel of 16 bits, after a chunk of odd length.
func wav(rate uint32, samples ...int16) []byte {
	le := binary.LittleEndian
	file := le.AppendUint32([]byte("RIFF\x00\x00\x00\x00WAVELIST\x01\x00\x00\x00x\x00fmt \x10\x00\x00\x00\x01\x00\x01\x00"), rate)
	file = le.AppendUint32(append(le.AppendUint32(file, 2*rate), "\x02\x00\x10\x00data"...), uint32(2*len(samples)))
	for _, sample := range samples {
		file = le.AppendUint16(file, uint16(sample))
	}
	return file
}

func sine(rate int, hertz float64) []int16 {
	samples := make([]int16, rate/10)
	for i := range samples {
		samples[i] = int16(16384 * math.Sin(2*math.Pi*hertz*float64(i)/float64(rate)))
	}
	return samples
}

func TestWAVRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		samples := rapid.SliceOfN(rapid.Int16(), 1, 500).Draw(t, "samples")
		audio, err := speech.ParseWAV(wav(8000, samples...))
		require.NoError(t, err)
		assert.Equal(t, sipmsg.Audio(samples), audio)
	})
}

func TestWAVAsSoxSavesItSoundsTheSame(t *testing.T) {
	sox, want := testenv.Program(t, "sox"), sine(8000, 440)
	in := filepath.Join(t.TempDir(), "in.wav")
	require.NoError(t, os.WriteFile(in, wav(8000, want...), 0o600))
	for _, format := range []string{"-b 8", "-b 24 -r 48000", "-b 32", "-e float -r 96000", "-e a-law", "-e u-law", "-c 2 -r 44100", "-r 11025"} {
		// Written to a pipe, so the sizes in the header may be wrong too.
		file, err := exec.Command(sox, append(append([]string{"-D", in}, strings.Fields(format)...), "-t", "wav", "-")...).Output()
		require.NoError(t, err, format)
		audio, err := speech.ParseWAV(file)
		require.NoError(t, err, format)
		require.InDelta(t, len(want), len(audio), 1, format)
		assert.InDeltaSlice(t, want[100:700], []int16(audio[100:700]), 600, format)
	}
}

func TestSoundAboveTheTelephoneBandIsRemoved(t *testing.T) {
	audio, err := speech.ParseWAV(wav(44100, sine(44100, 6000)...))
	require.NoError(t, err)
	assert.InDeltaSlice(t, make([]int16, 600), []int16(audio[100:700]), 100)
}

func TestBadWAVIsRefusedWithItsCause(t *testing.T) {
	good := string(wav(8000, 1, 2))
	for cause, file := range map[string]string{
		"no RIFF":       "ID3 an MP3 by another name",
		"no data chunk": good[:strings.Index(good, "data")],
		"no format":     strings.Replace(good, "fmt ", "junk", 1),
		"encoding 17":   strings.Replace(good, "\x01\x00\x01\x00", "\x11\x00\x01\x00", 1),
		"no channels":   strings.Replace(good, "\x01\x00\x01\x00", "\x01\x00\x00\x00", 1),
		"rate 1 is":     string(wav(1, 0)),
	} {
		_, err := speech.ParseWAV([]byte(file))
		assert.ErrorIs(t, err, sipmsg.ErrMalformed)
		assert.ErrorContains(t, err, cause)
	}
	_, err := speech.ParseWAV(make([]byte, 32<<20+1))
	assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
}

func TestWAVGrowsLinearly(t *testing.T) {
	testenv.SkipUnderRace(t)
	cost := func(samples int) float64 {
		file := wav(16000, make([]int16, samples)...)
		return float64(testenv.AllocatedBytes(func() {
			_, err := speech.ParseWAV(file)
			require.NoError(t, err)
		}))
	}
	assert.Less(t, cost(100000), 12*cost(10000))
}

func FuzzParseWAV(f *testing.F) {
	f.Add(wav(8000, 1, -1))
	f.Add(wav(44100, sine(400, 50)...))
	f.Fuzz(func(t *testing.T, file []byte) {
		audio, _ := speech.ParseWAV(file)
		assert.LessOrEqual(t, len(audio), len(file))
	})
}
