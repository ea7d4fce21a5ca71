package storetest

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/captcha"
)

const crowd = 100

func strangerHasEmptyRecord(s session) {
	key := s.newKey()
	epoch := s.record(key).Epoch
	assert.Equal(s, captcha.Record{Epoch: epoch}, s.record(key), "a lookup changes nothing, the epoch included")
}

func tokenIsSpentOnce(s session) {
	token := s.newKey()
	assert.True(s, s.spend(token, long))
	assert.False(s, s.spend(token, long))
	token[len(token)-1] ^= 1
	assert.True(s, s.spend(token, long), "every bit of a key counts")
}

func oneOfManySpends(s session) {
	token := s.newKey()
	epoch := s.record(token).Epoch
	var winners atomic.Int32
	together(func(int) {
		first, err := s.store.Spend(s.Context(), token, epoch, long)
		if assert.NoError(s, err) && first {
			winners.Add(1)
		}
	})
	assert.EqualValues(s, 1, winners.Load())
}

func otherEpochSpendsNothing(s session) {
	token := s.newKey()
	first, err := s.store.Spend(s.Context(), token, s.record(token).Epoch+1, long)
	assert.NoError(s, err)
	assert.False(s, first)
}

func spentTokenEnds(s session) {
	token := s.newKey()
	s.spend(token, short)
	s.outwaitShort()
	s.await("the end of a spent token", func() bool { return s.spend(token, short) })
}

func respendingKeepsRecord(s session) {
	token := s.newKey()
	s.spend(token, long)
	s.spend(token, short)
	s.outwaitShort()
	assert.False(s, s.spend(token, long))
}

func pairIsRemembered(s session) {
	pair, other := s.newKey(), s.newKey()
	s.remember(pair, long)
	assert.True(s, s.lookup(pair, other).Remembered)
	assert.False(s, s.lookup(other, pair).Remembered)
}

func rememberedPairEnds(s session) {
	s.outwaitShort()
}

func rememberingRenews(s session) {
	pair := s.newKey()
	s.remember(pair, short)
	s.remember(pair, long)
	s.outwaitShort()
	assert.True(s, s.record(pair).Remembered)
}

func failuresAddUp(s session) {
	suspect, other := s.newKey(), s.newKey()
	assert.Equal(s, 1, s.fail(suspect, long))
	assert.Equal(s, 2, s.fail(suspect, long))
	s.outwaitShort()
	record := s.lookup(other, suspect)
	assert.Equal(s, 2, record.Failures)
	assert.Less(s, record.FailuresTTL, long, "the time that is left runs down")
	assert.Greater(s, record.FailuresTTL, long-time.Minute)
	assert.Zero(s, s.lookup(suspect, other).Failures)
}

func noFailureIsLost(s session) {
	suspect := s.newKey()
	counts, want := make([]int, crowd), make([]int, crowd)
	together(func(i int) {
		var err error
		counts[i], err = s.store.Fail(s.Context(), suspect, long)
		want[i] = i + 1
		assert.NoError(s, err)
	})
	slices.Sort(counts)
	assert.Equal(s, want, counts)
}

func failureRenewsCount(s session) {
	suspect := s.newKey()
	s.fail(suspect, long/2)
	s.fail(suspect, long)
	assert.Greater(s, s.record(suspect).FailuresTTL, long-time.Minute)
}

func failuresEnd(s session) {
	suspect := s.newKey()
	s.fail(suspect, long)
	s.fail(suspect, short)
	s.await("the end of failures", func() bool { return s.record(suspect).Failures == 0 })
	assert.Zero(s, s.record(suspect).FailuresTTL)
	assert.Equal(s, 1, s.fail(suspect, long))
}

func kindsAreApart(s session) {
	key := s.newKey()
	s.fail(key, long)
	assert.True(s, s.spend(key, long))
	assert.False(s, s.record(key).Remembered)
	s.remember(key, long)
	assert.Equal(s, 2, s.fail(key, long))
}

// together runs f on a crowd of goroutines that start at one moment.
func together(f func(i int)) {
	start := make(chan struct{})
	var group sync.WaitGroup
	for i := range crowd {
		group.Go(func() {
			<-start
			f(i)
		})
	}
	close(start)
	group.Wait()
}
