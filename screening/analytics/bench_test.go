package analytics_test

import (
	"fmt"
	"runtime"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/sipmsg"
)

func nthCaller(n int) sipmsg.Identity {
	return sipmsg.MustParseIdentity("+" + strconv.Itoa(13032000000+n%8_000_000+n/8_000_000*20_000_000))
}

// know has so many numbers call two subscribers each.
func (s *site) know(numbers int) {
	calls := [...]sipmsg.Attempt{s.attempt(firm, "", 0), s.attempt(firm, "", 1)}
	for n := range numbers {
		for _, a := range calls {
			a.Caller.Identity = nthCaller(n)
			s.Ended(a, chat)
		}
	}
}

func megabytesSince(before int64) float64 { return float64(testenv.HeapBytes()-before) / 1e6 }

// BenchmarkJudge tells the cost of knowing many numbers from that of being called by all of them,
// whose records no cache of the processor holds.
func BenchmarkJudge(b *testing.B) {
	for _, c := range []struct{ known, calling int }{{1000, 1000}, {1_000_000, 1000}, {1_000_000, 1 << 18}} {
		b.Run(fmt.Sprint(c.known, " known, ", c.calling, " calling"), func(b *testing.B) {
			before := testenv.HeapBytes()
			s := newSite(b, analytics.Config{})
			s.know(c.known)
			size := megabytesSince(before)
			callers := make([]sipmsg.Identity, c.calling)
			for i := range callers {
				callers[i] = nthCaller(i * 7919 % c.known)
			}
			a, i := s.attempt(firm, "", 0), 0
			b.ReportAllocs()
			for b.Loop() {
				a.Caller.Identity, i = callers[i%len(callers)], i+1
				s.Judge(b.Context(), &a)
			}
			b.ReportMetric(size, "MB")
		})
	}
}

// BenchmarkFlood is ten million new numbers, so run it with -benchtime 1x.
func BenchmarkFlood(b *testing.B) {
	for b.Loop() {
		before := testenv.HeapBytes()
		s := newSite(b, analytics.Config{})
		a := s.attempt(firm, "", 0)
		for n := 1; n <= 10_000_000; n++ {
			a.Caller.Identity = nthCaller(n)
			if s.Judge(b.Context(), &a); n == 2_000_000 || n == 10_000_000 {
				b.ReportMetric(megabytesSince(before), fmt.Sprintf("MB-after-%dM", n/1_000_000))
			}
		}
		runtime.KeepAlive(s)
	}
}

func TestOrdinaryCallAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	store, _ := newFile(t)
	s := newSite(t, analytics.Config{Store: store})
	a := s.attempt(firm, "", 0)
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		s.Judge(t.Context(), &a)
		s.Ended(a, chat)
	}))
}
