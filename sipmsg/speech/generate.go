//go:build ignore

// Generate makes the embedded prompts with flite: 8 kHz µ-law, trimmed, at one loudness.
package main

import (
	"context"
	"encoding/binary"
	"flag"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/zaf/g711"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

const phrases = `your call was rejected by, your call was rejected, you can reach them on, you can reach them at,
extension, to continue your call press, that was not right, are you there, thank you, please call again,
your call could not be connected, the line is busy, there is no answer, goodbye,
at, dot, dash, underscore, slash, colon, plus, star, hash, equals, percent, tilde, and, question mark,
com, net, org, example,
0, 1, 2, 3, 4, 5, 6, 7, 8, 9, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x, y, z`

func main() {
	voice := flag.String("voice", "rms", "flite's voice")
	dir := flag.String("dir", "prompts", "where to write")
	flag.Parse()
	flite, err := speech.NewFlite(speech.EngineConfig{Voice: *voice, Speed: 1.25})
	if err != nil {
		log.Fatal(err)
	}
	for phrase := range strings.SplitSeq(phrases, ",") {
		phrase = strings.TrimSpace(phrase)
		audio, err := flite.Speak(context.Background(), pronounce(phrase))
		if err != nil {
			log.Fatal(err)
		}
		name := filepath.Join(*dir, strings.ReplaceAll(phrase, " ", "-")+".wav")
		if err := os.WriteFile(name, muLawWAV(trim(level(audio))), 0o644); err != nil {
			log.Fatal(err)
		}
	}
}

func pronounce(phrase string) string {
	if phrase == "a" {
		return "eh" // flite would say the article
	}
	return strings.Replace(phrase, "call press", "call, press", 1)
}

// level puts the peak 6 dB below full scale.
func level(audio sipmsg.Audio) sipmsg.Audio {
	peak := max(float64(slices.Max(audio)), -float64(slices.Min(audio)))
	out := make(sipmsg.Audio, len(audio))
	for i, sample := range audio {
		out[i] = int16(float64(sample) / peak * math.MaxInt16 / 2)
	}
	return out
}

// trim cuts the silence at both ends, but for a margin that keeps a soft "f" or "s".
func trim(audio sipmsg.Audio) sipmsg.Audio {
	const margin = sipmsg.SampleRate * 30 / 1000
	loud := func(sample int16) bool { return sample > 300 || sample < -300 }
	first, last := slices.IndexFunc(audio, loud), len(audio)-1
	for !loud(audio[last]) {
		last--
	}
	return audio[max(0, first-margin):min(len(audio), last+margin)]
}

func muLawWAV(audio sipmsg.Audio) []byte {
	audio = audio[:len(audio)&^1] // chunks have an even length
	le := binary.LittleEndian
	file := le.AppendUint32([]byte("RIFF"), uint32(38+len(audio)))
	file = le.AppendUint32(append(file, "WAVEfmt "...), 18)
	file = le.AppendUint16(file, 7) // µ-law
	file = le.AppendUint16(file, 1) // channels
	file = le.AppendUint32(file, sipmsg.SampleRate)
	file = le.AppendUint32(file, sipmsg.SampleRate) // bytes a second
	file = le.AppendUint16(file, 1)                 // bytes a sample
	file = le.AppendUint16(file, 8)                 // bits a sample
	file = le.AppendUint16(file, 0)                 // no extension
	file = le.AppendUint32(append(file, "data"...), uint32(len(audio)))
	for _, sample := range audio {
		file = append(file, g711.EncodeUlawFrame(sample))
	}
	return file
}
