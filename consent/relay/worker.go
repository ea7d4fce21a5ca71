package relay

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// tick is how often a node looks at its clock.
	tick = time.Second

	// settleTime lets a response leave before the request that it calls for. Subscribers must cope
	// with a NOTIFY that overtakes its 200, but simple ones do not.
	settleTime = 50 * time.Millisecond

	// A node reads dueBatch permissions at a time, and up to maxDueBatch to get past those whose
	// owners must wait.
	dueBatch    = 100
	maxDueBatch = 25_600
)

// Run sends the relay's requests and deletes lapsed permissions until ctx ends. Call it on every
// node. It logs a failure of the store and tries again.
//
// When ctx ends, [Relay.Forward] begins to refuse, and Run goes on sending the messages that were
// accepted, for Config.FinishWithin at most. Keep the sender working until Run has returned nil.
//
// A request for permission stays due in the store until it has a final response. If a node dies
// before that, one that polls sends it again about six seconds later.
func (r *Relay) Run(ctx context.Context) error {
	defer r.forwardUntil(ctx)()
	var tasks sync.WaitGroup
	defer tasks.Wait()
	logged := func(err error) {
		if err != nil && ctx.Err() == nil {
			r.config.Logger.ErrorContext(ctx, "relay's work put off", "error", err)
		}
	}
	start := func(task func() error) { tasks.Go(func() { logged(task()) }) }

	var next, looked time.Time
	for nudged := true; ctx.Err() == nil; nudged = pause(ctx, tick, r.wake) {
		now := r.now()
		turns := r.subscriptions.due(now)
		if nudged || len(turns) > 0 {
			pause(ctx, settleTime, nil)
		}
		for _, t := range turns {
			start(func() error { return r.notify(ctx, t) })
		}
		if poll := r.config.Interval; nudged || reached(next, now) || poll > 0 && time.Since(looked) >= poll {
			_, err := r.startDue(ctx, now, start)
			if err == nil {
				next, err = r.nextDue(ctx)
			}
			if looked = time.Now(); err != nil {
				next = now
			}
			logged(err)
		}
	}
	return nil
}

// nextDue returns when the store next has work, or the zero time if it has none or is polled anyway.
func (r *Relay) nextDue(ctx context.Context) (time.Time, error) {
	if poll := r.config.Interval; 0 < poll && poll <= tick {
		return time.Time{}, nil
	}
	first, err := r.due(ctx, time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC), 1)
	if len(first) == 0 {
		return time.Time{}, err
	}
	return first[0].Due(), nil
}

func (r *Relay) due(ctx context.Context, now time.Time, limit int) ([]Permission, error) {
	ctx, cancel := context.WithTimeout(ctx, r.config.Timeout)
	defer cancel()
	due, err := r.store.Due(ctx, now, limit)
	return due, storeFailed(err)
}

// Flush does what [Relay.Run] would do at this moment, and waits for it. With a set clock, it lets
// a test go through a whole flow with no goroutine and no sleep.
func (r *Relay) Flush(ctx context.Context) error {
	var tasks errgroup.Group
	r.outbox.start(func(l lane) {
		tasks.Go(func() error { r.carry(ctx, l, 0); return nil })
	})
	for {
		started, err := r.startDue(ctx, r.now(), tasks.Go)
		if err := errors.Join(err, tasks.Wait()); err != nil {
			return err
		}
		if started == 0 {
			break
		}
	}
	for _, t := range r.subscriptions.due(r.now()) {
		tasks.Go(func() error { return r.notify(ctx, t) })
	}
	return tasks.Wait()
}

// startDue ends what has lapsed, and claims and starts as many requests as Config.MaxAsking and
// their owners' shares of it allow. It returns the number of requests.
func (r *Relay) startDue(ctx context.Context, now time.Time, start func(func() error)) (started int, err error) {
	for limit := dueBatch; ctx.Err() == nil && limit <= maxDueBatch; {
		due, err := r.due(ctx, now, limit)
		if err != nil {
			return started, err
		}
		passedOver := false
		for _, p := range due {
			w, asked, err := r.startOne(ctx, p, now, start)
			if asked {
				started++
			}
			if err != nil || r.asking.isFull() {
				return started, err
			}
			passedOver = passedOver || w == leave
		}
		if len(due) < limit {
			break
		}
		if passedOver {
			limit *= 2
		}
	}
	return started, ctx.Err()
}

// startOne makes a due request this node's to send, or ends a permission that has lapsed. Of several
// nodes that try, one succeeds.
func (r *Relay) startOne(ctx context.Context, due Permission, now time.Time, start func(func() error)) (w write, asked bool, err error) {
	if !due.listed(now) {
		p, w, err := r.update(ctx, due.ID(), func(p *Permission) (write, error) {
			if p.Version != due.Version {
				return leave, nil
			}
			return r.lapse(p, now), nil
		})
		if !due.isSetAside() {
			r.report(ctx, p, w, "lapsed", nil)
		}
		return w, false, err
	}
	s := share{due.Owner, due.Target}
	if !r.asking.take(s, 1) {
		return leave, false, nil
	}
	p, w, err := r.update(ctx, due.ID(), func(p *Permission) (write, error) {
		if !p.listed(now) || !reached(p.AskAt, now) {
			return leave, nil
		}
		// The lease starts now, and ends after this pass even if the clock was set back.
		p.AskAt = now.Add(max(0, r.now().Sub(now)) + lease)
		return save, nil
	})
	if w == leave {
		r.asking.release(s)
		return leave, false, err
	}
	start(func() error {
		defer r.asking.release(s)
		return r.ask(ctx, p)
	})
	return w, true, nil
}

func (r *Relay) nudge() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// pause reports whether it was woken.
func pause(ctx context.Context, d time.Duration, wake <-chan struct{}) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-wake:
		return true
	case <-timer.C:
	case <-ctx.Done():
	}
	return false
}
