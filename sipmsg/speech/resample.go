package speech

import (
	"math"

	"github.com/sipguard/sipguard/sipmsg"
)

// downsample converts to the telephone's rate through a windowed-sinc filter. Without the filter,
// everything above 4 kHz, the hiss of "s" and "f" above all, would fold back as noise.
func downsample(in []int16, rate int) sipmsg.Audio {
	if rate == sipmsg.SampleRate {
		return in
	}
	const (
		cutoff = 3750.0 / sipmsg.SampleRate
		reach  = 24 // output samples on each side
		steps  = 64 // kernel entries for each output sample
	)
	var kernel [reach*steps + 1]float64
	kernel[0] = 2 * cutoff
	for i := 1; i < len(kernel); i++ {
		x := math.Pi * float64(i) / steps
		kernel[i] = math.Sin(2*cutoff*x) / x * (1 + math.Cos(x/reach)) / 2
	}

	ratio := float64(rate) / sipmsg.SampleRate
	out := make(sipmsg.Audio, int(float64(len(in))/ratio))
	for i := range out {
		centre := float64(i) * ratio
		first := max(0, int(math.Ceil(centre-reach*ratio)))
		last := min(len(in)-1, int(centre+reach*ratio))
		var sum float64
		for j := first; j <= last; j++ {
			sum += float64(in[j]) * kernel[int(math.Abs(float64(j)-centre)*(steps/ratio)+0.5)]
		}
		out[i] = clip(sum / ratio)
	}
	return out
}

func clip(sample float64) int16 {
	if math.IsNaN(sample) {
		return 0
	}
	return int16(max(math.MinInt16, min(math.MaxInt16, math.Round(sample))))
}
