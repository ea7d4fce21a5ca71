package testenv

import "testing"

// Growth checks that work on ten times the input allocates at most about ten times the bytes.
// prepare builds an input of size n and returns the work to measure. The test must not be parallel.
func Growth(t *testing.T, n int, prepare func(n int) (work func())) {
	t.Helper()
	SkipUnderRace(t)
	small, large := leastAllocated(prepare(n)), leastAllocated(prepare(10*n))
	// A slice that grows by appending can leave twice as much behind at one size as at another.
	// Work that is quadratic would show as a hundredfold.
	if large > 20*small+1024 {
		t.Errorf("size %d allocates %d bytes, and size %d allocates %d", n, small, 10*n, large)
	}
}

// leastAllocated takes the best of three runs, since the count includes every goroutine's.
func leastAllocated(work func()) int64 {
	return min(AllocatedBytes(work), AllocatedBytes(work), AllocatedBytes(work))
}
