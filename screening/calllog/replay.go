package calllog

import (
	"container/heap"
	"context"
	"iter"

	"github.com/sipguard/sipguard"
)

// Replay has a Guard judge the calls, which are in the order of their start, and yields each incoming
// one with its ruling. The Guard learns how a call ended only once it has, and never for one that it
// blocked. The sequence stops early if ctx ends.
func Replay(ctx context.Context, guard *sipguard.Guard, calls []Call) iter.Seq2[*Call, sipguard.Ruling] {
	return func(yield func(*Call, sipguard.Ruling) bool) {
		var open openCalls
		for i := 0; i < len(calls) && ctx.Err() == nil; i++ {
			call := &calls[i]
			now := call.Attempt.Time
			// Of two calls that start together, neither has ended before the other.
			for len(open) > 0 && !open[0].End.After(now) && open[0].Attempt.Time.Before(now) {
				guard.Ended(open[0].Attempt, open[0].Ending)
				heap.Pop(&open)
			}
			ruling := guard.Judge(ctx, call.Attempt)
			if ruling.Severity != sipguard.SeverityBlock {
				heap.Push(&open, call)
			}
			if !call.Attempt.Outward && !yield(call, ruling) {
				return
			}
		}
	}
}

// openCalls is a heap with the call that ends first on top.
type openCalls []*Call

func (h openCalls) Len() int      { return len(h) }
func (h openCalls) Swap(i, j int) { h[i], h[j] = h[j], h[i] }

func (h openCalls) Less(i, j int) bool {
	if !h[i].End.Equal(h[j].End) {
		return h[i].End.Before(h[j].End)
	}
	return h[i].Attempt.Time.Before(h[j].Attempt.Time)
}

func (h *openCalls) Push(call any) { *h = append(*h, call.(*Call)) }

func (h *openCalls) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
