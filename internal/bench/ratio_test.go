package bench

import (
	"testing"
	"time"
)

// reportRatio reports how many times as long one step takes as another. A virtual machine's speed
// drifts from second to second, so the two take short turns. A turn is still long enough to hold
// the collections of its own garbage.
func reportRatio(b *testing.B, unit string, above, below func(i int) error) {
	const turn, stride = 40 * time.Millisecond, 64
	var spent [2]time.Duration
	var steps [2]int
	for b.Loop() {
		for side, step := range [...]func(int) error{above, below} {
			began := time.Now()
			for time.Since(began) < turn {
				for range stride {
					if err := step(steps[side]); err != nil {
						b.Fatal(err)
					}
					steps[side]++
				}
			}
			spent[side] += time.Since(began)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(spent[0].Seconds()/float64(steps[0])/(spent[1].Seconds()/float64(steps[1])), unit)
}
