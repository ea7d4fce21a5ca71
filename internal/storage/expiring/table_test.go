package expiring

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

var start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func TestCountKeepsItsEndAndExtendMovesIt(t *testing.T) {
	var table Table[string]
	for i, want := range [][2]int{{1, 1}, {2, 2}, {1, 3}, {2, 4}} {
		now := start.Add(time.Duration(i) * 30 * time.Second)
		assert.Equal(t, want, [2]int{table.Count("fixed", now, time.Minute), table.Extend("sliding", now, time.Minute)}, "step %d", i)
	}
}

func TestEntryNearestItsEndMakesRoom(t *testing.T) {
	table := Table[string]{Limit: 2}
	table.Extend("long", start, time.Hour)
	table.Extend("short", start, time.Minute)
	assert.True(t, table.IsFull(start))
	assert.False(t, table.IsFull(start.Add(time.Minute)))

	table.Extend("new", start, time.Hour)
	for key, want := range map[string]int{"long": 1, "short": 0, "new": 1} {
		count, _ := table.Get(key, start)
		assert.Equal(t, want, count, key)
	}
}

func TestTableShrinksAfterAFlood(t *testing.T) {
	var table Table[int]
	for key := range 1000 {
		table.Count(key, start, time.Minute)
	}
	for range 1000 / sweepSize {
		table.Count(-1, start.Add(time.Minute), time.Minute)
	}
	assert.Len(t, table.entries, 1)
}
