package siptest_test

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestClockMovesOnlyWhenTold(t *testing.T) {
	var clock siptest.Clock
	assert.Equal(t, "2026-06-01T12:00:00Z", clock.Now().Format(time.RFC3339Nano))

	then := time.Date(2001, 2, 3, 4, 5, 6, 7, time.UTC)
	clock.Set(then)
	var wg sync.WaitGroup
	for range 10 {
		wg.Go(func() { clock.Advance(time.Second) })
	}
	wg.Wait()
	assert.Equal(t, then.Add(10*time.Second), clock.Now())
}
