package admin

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sipguard/sipguard/screening/journal"
)

// A chart is stacked bars of calls by outcome. Its places are percentages of the drawing.
type chart struct {
	Bars    []bar
	Totals  []total
	Scale   [3]int64 // the top, the middle and 0
	Ticks   []string
	Dropped int64
}

type bar struct {
	Title    string
	X, Width float64
	Pieces   []piece
}

type piece struct {
	Action    journal.Action
	Y, Height float64
}

type total struct {
	Action journal.Action
	Name   string
	Calls  int64
}

// A span is a stretch of time that a chart can show.
type span struct {
	Days   string
	Name   string
	step   time.Duration
	bars   int // a multiple of ticks
	layout string
}

const ticks = 4

func spans() []span {
	return []span{{"1", "24 hours", time.Hour, 24, "15:04"}, {"7", "7 days", 6 * time.Hour, 28, "Mon 15:04"}, {"28", "28 days", 24 * time.Hour, 28, "2 Jan"}}
}

func (s span) start(now time.Time) time.Time {
	return now.UTC().Truncate(s.step).Add(-time.Duration(s.bars-1) * s.step)
}

func newChart(tallies []journal.Tally, s span, start time.Time) chart {
	// The harshest is at the bottom, where its height is easiest to compare.
	c := chart{Totals: []total{
		{Action: journal.Block, Name: "blocked"}, {Action: journal.Challenge, Name: "challenged"}, {Action: journal.Divert, Name: "diverted"},
		{Action: journal.Label, Name: "labelled"}, {Action: journal.Pass, Name: "passed"},
	}}
	counts, sums := make([][5]int64, s.bars), make([]int64, s.bars)
	for _, t := range tallies {
		i, kind := int(t.Hour.Sub(start)/s.step), slices.IndexFunc(c.Totals, func(total total) bool { return total.Action == t.Action })
		if i >= 0 && i < s.bars && kind >= 0 {
			counts[i][kind] += t.Calls
			sums[i] += t.Calls
			c.Totals[kind].Calls += t.Calls
			c.Dropped += t.Dropped
		}
	}
	top, slot := roundUp(slices.Max(sums)), 100/float64(s.bars)
	c.Scale = [3]int64{top, top / 2, 0}
	for i, count := range counts {
		begins := start.Add(time.Duration(i) * s.step)
		if i%(s.bars/ticks) == 0 {
			c.Ticks = append(c.Ticks, begins.Format(s.layout))
		}
		b, y, words := bar{X: (float64(i) + 0.1) * slot, Width: 0.8 * slot}, 100.0, []string{begins.Format("2 Jan 15:04")}
		for kind, calls := range count {
			if height := 100 * float64(calls) / float64(top); calls > 0 {
				y -= height
				b.Pieces = append(b.Pieces, piece{c.Totals[kind].Action, y, height})
				words = append(words, fmt.Sprint(calls, " ", c.Totals[kind].Name))
			}
		}
		b.Title = strings.Join(words, ", ")
		c.Bars = append(c.Bars, b)
	}
	return c
}

// roundUp returns a round and even number that is at least n.
func roundUp(n int64) int64 {
	unit := int64(2)
	for n > 10*unit {
		unit *= 10
	}
	return max(1, (n+unit-1)/unit) * unit
}
