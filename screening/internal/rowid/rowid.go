// Package rowid lays out the ids of a journal's rows: the time in milliseconds, above a counter that
// each journal starts at random. Our stores therefore need no index of times.
package rowid

import "time"

const counterBits = 21

// New returns the id of a row.
func New(t time.Time, counter uint32) int64 {
	return First(t) | int64(counter%(1<<counterBits))
}

// First returns the lowest id that a row of that time can have.
func First(t time.Time) int64 {
	return min(max(t.UnixMilli(), 0), 1<<(63-counterBits)-1) << counterBits
}
