package dtmf

import (
	"math"
	"math/cmplx"
)

const (
	sampleRate = 8000

	// The audio is cut into steps of 5 ms. The last three make a window, which is long enough to
	// tell the rows apart and short enough to fit several times into a tone of 40 ms.
	stepSamples   = 40
	windowSteps   = 3
	windowSamples = stepSamples * windowSteps

	// Counted in windows: a tone of 40 ms gives five or more and one of 20 ms fewer. A pause of
	// 40 ms spoils seven or more, and a break of 10 ms fewer.
	windowsToPress, windowsToRelease = 5, 7

	minAmplitude = 180 // of each tone: about -42 dBm0
	maxRowLead   = 12  // how many times the row's power may be the column's: 8 dB of twist, and a margin
	maxColLead   = 7   // and the reverse, which amplifiers cause
	minShare     = 0.6 // of one window's power, in the two tones
	maxDeviation = 0.022

	// The same share over a whole tone, at its true pitch. Two harmonics of a high voice can stand out
	// for a moment, so the shortest tone must be the purest, and each further window lowers the bar.
	shortPurity, purityStep, longPurity = 0.88, 0.01, 0.8

	grid = "123A456B789C*0#D"
)

// frequencies holds the rows' four, then the columns' (ITU-T Q.23).
var frequencies = [8]float64{697, 770, 852, 941, 1209, 1336, 1477, 1633}

// waves holds one step of each frequency, and the turn of its phase over that step.
var waves = func() (all [8]wave) {
	for f, hertz := range frequencies {
		angle := 2 * math.Pi * hertz / sampleRate
		for i := range stepSamples {
			all[f].sin[i], all[f].cos[i] = math.Sincos(-angle * float64(i))
		}
		all[f].turn = cmplx.Rect(1, angle*stepSamples)
	}
	return all
}()

type wave struct {
	cos, sin [stepSamples]float64
	turn     complex128
}

// A step is the power of some audio, and how much of each frequency is in it.
type step struct {
	power float64
	bins  [8]complex128
}

// A Detector hears keys in audio of 8,000 samples a second. The zero value is ready.
type Detector struct {
	samples [stepSamples]float64
	filled  int
	steps   [windowSteps]step // oldest first
	known   int               // how many steps have come in a row
	last    [8]complex128     // the window before this one

	tone   tone
	held   rune // the key that was reported and has not come up
	misses int  // windows since it was heard
}

// A tone is a run of windows that sound like one key.
type tone struct {
	key     rune
	windows int
	shares  [2]float64    // of the power, in the row and the column, over the last few windows
	drift   [2]complex128 // how the row's and the column's phase move against their true frequencies
}

// Hear presses the keys that begin in the audio.
func (d *Detector) Hear(audio []int16, keys *Keypad) {
	for _, sample := range audio {
		d.samples[d.filled] = float64(sample)
		if d.filled++; d.filled == stepSamples {
			d.filled = 0
			d.advance()
			if key := d.judge(); key != 0 {
				keys.Press(key, ByTone)
			}
		}
	}
}

// Skip notes that audio is missing. What was lost in the middle of a tone was probably more of it,
// but what was never sent was silence.
func (d *Detector) Skip(samples int, lost bool) {
	const longestBridged = sampleRate * 60 / 1000
	d.filled, d.known, d.last = 0, 0, [8]complex128{}
	if !lost || samples > longestBridged || d.misses > 0 {
		d.tone = tone{}
		d.miss(samples/stepSamples + windowSteps - 1)
	}
}

func (d *Detector) miss(windows int) {
	if d.misses += windows; d.misses >= windowsToRelease {
		d.held, d.misses = 0, windowsToRelease
	}
}

func (d *Detector) advance() {
	copy(d.steps[:], d.steps[1:])
	d.known = min(d.known+1, windowSteps)
	s := &d.steps[windowSteps-1]
	*s = step{}
	for _, x := range &d.samples {
		s.power += x * x
	}
	if s.power < stepSamples*minAmplitude*minAmplitude/4 {
		return // most of a call is this quiet
	}
	for f := range waves {
		w := &waves[f]
		var re, im float64
		for i, x := range &d.samples {
			re, im = re+x*w.cos[i], im+x*w.sin[i]
		}
		s.bins[f] = complex(re, im)
	}
}

// judge takes in the newest window, and returns the key that it completes, or 0.
func (d *Detector) judge() rune {
	if d.known < windowSteps {
		return 0
	}
	var window step
	for i := range d.steps {
		window.power += d.steps[i].power
		for f, bin := range &d.steps[i].bins {
			window.bins[f] = window.bins[f]*waves[f].turn + bin
		}
	}
	last := d.last
	d.last = window.bins

	key, pair, shares := window.key()
	if key != 0 && key == d.held {
		d.tone, d.misses = tone{}, 0
		return 0
	}
	d.miss(1)
	t := &d.tone
	if key == 0 || key != t.key {
		*t = tone{key: key, windows: 1, shares: shares}
		return 0
	}
	t.windows++
	steady, purity := t.windows >= windowsToPress, 0.0
	for i, f := range pair {
		t.drift[i] += window.bins[f] * cmplx.Conj(last[f]*waves[f].turn)
		offset := cmplx.Phase(t.drift[i]) * sampleRate / (2 * math.Pi * stepSamples)
		steady = steady && math.Abs(offset) <= maxDeviation*frequencies[f]
		t.shares[i] += (shares[i] - t.shares[i]) / float64(min(t.windows, windowsToPress))
		purity += t.shares[i] / gainAt(offset)
	}
	if !steady || purity < max(longPurity, shortPurity-purityStep*float64(t.windows-windowsToPress)) {
		return 0
	}
	d.held, d.misses = key, 0
	return key
}

// gainAt returns how much of a sine's power a window finds, if it is off pitch by so many hertz.
func gainAt(offset float64) float64 {
	x := math.Pi * offset * windowSamples / sampleRate
	if x == 0 {
		return 1
	}
	return math.Pow(math.Sin(x)/x, 2)
}

// key returns the key that a window sounds like or 0, its two frequencies, and their shares of the power.
func (w *step) key() (key rune, pair [2]int, shares [2]float64) {
	var power [2]float64 // a sine of amplitude A gives A squared
	for f, bin := range &w.bins {
		const scale = 4.0 / (windowSamples * windowSamples)
		if p := scale * (real(bin)*real(bin) + imag(bin)*imag(bin)); p > power[f/4] {
			power[f/4], pair[f/4] = p, f
		}
	}
	row, column := power[0], power[1]
	if min(row, column) < minAmplitude*minAmplitude || row > maxRowLead*column || column > maxColLead*row {
		return 0, pair, shares
	}
	whole := 2 * w.power / windowSamples
	if shares = [2]float64{row / whole, column / whole}; shares[0]+shares[1] < minShare {
		return 0, pair, shares
	}
	return rune(grid[4*pair[0]+pair[1]-4]), pair, shares
}
