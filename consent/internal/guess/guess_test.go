package guess

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestGuessesSentAtOnceAreLimitedToo(t *testing.T) {
	var l Limiter
	var checked atomic.Int32
	var guessers sync.WaitGroup
	now := time.Now()
	for range 200 {
		guessers.Go(func() {
			l.Try("alice", netip.MustParseAddr("192.0.2.1"), now, func() bool {
				checked.Add(1)
				time.Sleep(time.Millisecond) // as a password's hash takes
				return false
			})
		})
	}
	guessers.Wait()
	assert.EqualValues(t, perSource, checked.Load())
}
