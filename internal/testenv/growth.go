package testenv

import (
	"math"
	"runtime"
	"testing"
)

// Growth checks that work on ten times the input allocates at most about ten times the bytes.
// prepare builds an input of size n and returns the work to measure. The test must not be parallel.
func Growth(t *testing.T, n int, prepare func(n int) (work func())) {
	t.Helper()
	SkipUnderRace(t)
	small, large := AllocatedBytes(prepare(n)), AllocatedBytes(prepare(10*n))
	// A slice that grows by appending can leave twice as much behind at one size as at another.
	// Work that is quadratic would show as a hundredfold.
	if large > 20*small+1024 {
		t.Errorf("size %d allocates %d bytes, and size %d allocates %d", n, small, 10*n, large)
	}
}

// AllocatedBytes returns what work allocates. It takes the least of three runs, since the count
// includes every goroutine's.
func AllocatedBytes(work func()) uint64 {
	least := uint64(math.MaxUint64)
	for range 3 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		work()
		runtime.ReadMemStats(&after)
		least = min(least, after.TotalAlloc-before.TotalAlloc)
	}
	return least
}
