package testphone

import (
	"math"
	"slices"
	"strings"

	"github.com/zaf/g711"
)

// Tones returns keys as tones of 80 ms and pauses as long, in payloads of 20 ms of PCMU.
func Tones(keys string) [][]byte {
	const samples = 640
	var sound []byte
	for _, key := range keys {
		at := strings.IndexRune("123456789*0#", key)
		row, column := []float64{697, 770, 852, 941}[at/3], []float64{1209, 1336, 1477}[at%3]
		for i := range samples {
			angle := 2 * math.Pi * float64(i) / 8000
			sound = append(sound, g711.EncodeUlawFrame(int16(6000*(math.Sin(row*angle)+math.Sin(column*angle)))))
		}
		sound = append(sound, slices.Repeat([]byte{g711.EncodeUlawFrame(0)}, samples)...)
	}
	return slices.Collect(slices.Chunk(sound, 160))
}
