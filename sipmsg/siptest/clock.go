package siptest

import (
	"sync/atomic"
	"time"
)

// A Clock stands still until it is told to move. Give its Now method to a config's Now field. The
// zero value shows noon UTC on 1 June 2026. It is safe for concurrent use.
type Clock struct {
	offset atomic.Int64
}

func clockStart() time.Time {
	return time.Date(2026, time.June, 1, 12, 0, 0, 0, time.UTC)
}

// Now returns the time that the clock shows.
func (c *Clock) Now() time.Time {
	return clockStart().Add(time.Duration(c.offset.Load()))
}

// Advance moves the clock by d.
func (c *Clock) Advance(d time.Duration) {
	c.offset.Add(int64(d))
}

// Set makes the clock show t.
func (c *Clock) Set(t time.Time) {
	c.offset.Store(int64(t.Sub(clockStart())))
}
