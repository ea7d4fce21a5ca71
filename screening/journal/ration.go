package journal

import (
	"time"

	"golang.org/x/time/rate"
)

// A ration is a rate of rows. A flood asks hundreds of times in each millisecond, and the answer
// cannot change within one.
type ration struct {
	limiter *rate.Limiter
	refused time.Time
}

func newRation(perSecond rate.Limit, burst int) ration {
	return ration{limiter: rate.NewLimiter(perSecond, burst)}
}

func (r *ration) take(at time.Time) bool {
	if !at.Equal(r.refused) && r.limiter.AllowN(at, 1) {
		return true
	}
	r.refused = at
	return false
}
