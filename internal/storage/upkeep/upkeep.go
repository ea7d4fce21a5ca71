// Package upkeep runs the work that keeps memory and a store in step, off the call path.
package upkeep

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"
)

// Patience bounds one exchange with a store, so that a database that hangs counts as down.
const Patience = 10 * time.Second

// A Job is work that repeats. The zero value has not failed.
type Job struct {
	failures atomic.Int64
}

// Failures returns how many rounds have failed.
func (j *Job) Failures() int64 {
	return j.failures.Load()
}

// Repeat does work now and at each interval, until ctx ends. It logs trouble when the work starts
// to fail and then once a minute, and says when it works again.
func (j *Job) Repeat(ctx context.Context, interval time.Duration, logger *slog.Logger, trouble string, work func(context.Context) error) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	var logged time.Time
	for {
		switch err := work(ctx); {
		case ctx.Err() != nil:
			return
		case err != nil:
			if j.failures.Add(1); time.Since(logged) >= time.Minute {
				logged = time.Now()
				logger.ErrorContext(ctx, trouble, "error", err)
			}
		case !logged.IsZero():
			logged = time.Time{}
			logger.InfoContext(ctx, "the store answers again", "after", trouble)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// A Turn lets one exchange with a store run at a time, so that an older answer never overwrites a
// newer one in memory.
type Turn chan struct{}

// NewTurn returns a turn that is free.
func NewTurn() Turn {
	return make(Turn, 1)
}

// Take waits for the turn and runs exchange, all within [Patience].
func (t Turn) Take(ctx context.Context, exchange func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	select {
	case t <- struct{}{}:
		defer func() { <-t }()
		return exchange(ctx)
	case <-ctx.Done():
		return ctx.Err()
	}
}
