package relay

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// pollInterval is how often a node looks for work that it was not told of.
	pollInterval = time.Second

	// settleTime lets a response leave before the request that it calls for. Subscribers must cope
	// with a NOTIFY that overtakes its 200, but simple ones do not.
	settleTime = 50 * time.Millisecond

	dueBatch = 100
)

// Run sends the relay's requests and deletes lapsed permissions until ctx ends, and returns nil
// when all that it started has stopped. Call it on every node. It logs a failure of the store and
// tries again.
//
// A request for permission stays due in the store until it has a final response. If a node dies
// before that, one node sends it again about six seconds later.
func (r *Relay) Run(ctx context.Context) error {
	var tasks sync.WaitGroup
	defer tasks.Wait()
	logged := func(err error) {
		if err != nil && ctx.Err() == nil {
			r.config.Logger.ErrorContext(ctx, "relay's work put off", "error", err)
		}
	}
	start := func(task func() error) { tasks.Go(func() { logged(task()) }) }
	tasks.Go(func() {
		for {
			select {
			case message := <-r.outbox:
				tasks.Go(func() { r.deliver(ctx, message) })
			case <-ctx.Done():
				return
			}
		}
	})
	for {
		now := r.now()
		turns := r.subscriptions.due(now)
		pause(ctx, settleTime, nil)
		for _, t := range turns {
			start(func() error { return r.notify(ctx, t) })
		}
		_, err := r.startDue(ctx, now, start)
		logged(err)
		if pause(ctx, pollInterval, r.wake); ctx.Err() != nil {
			return nil
		}
	}
}

// Flush does what [Relay.Run] would do at this moment, and waits for it. With a set clock, it lets
// a test go through a whole flow with no goroutine and no sleep.
func (r *Relay) Flush(ctx context.Context) error {
	var tasks errgroup.Group
	for len(r.outbox) > 0 {
		select {
		case message := <-r.outbox:
			tasks.Go(func() error { r.deliver(ctx, message); return nil })
		default:
		}
	}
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

// startDue deletes what has lapsed, and claims and starts as many requests as Config.MaxAsking
// allows. It returns the number of requests.
func (r *Relay) startDue(ctx context.Context, now time.Time, start func(func() error)) (started int, err error) {
	for ctx.Err() == nil {
		limited, cancel := context.WithTimeout(ctx, r.config.Timeout)
		due, err := r.store.Due(limited, now, dueBatch)
		cancel()
		if err != nil {
			return started, storeFailed(err)
		}
		for _, p := range due {
			if !r.asking.TryAcquire(1) {
				return started, nil
			}
			p, claimed, err := r.claim(ctx, p.ID(), now)
			if !claimed {
				r.asking.Release(1)
				if err != nil {
					return started, err
				}
				continue
			}
			started++
			start(func() error {
				defer r.asking.Release(1)
				return r.ask(ctx, p)
			})
		}
		if len(due) < dueBatch {
			return started, nil
		}
	}
	return started, ctx.Err()
}

// claim makes a due request this node's to send, or removes a permission that has lapsed. Of
// several nodes that try, one succeeds.
func (r *Relay) claim(ctx context.Context, id ID, now time.Time) (p Permission, claimed bool, err error) {
	lapsed := false
	p, w, err := r.update(ctx, id, func(p *Permission) (write, error) {
		if lapsed = !p.listed(now); lapsed {
			return unlist(p), nil
		}
		if !reached(p.AskAt, now) {
			return leave, nil
		}
		// The lease starts now, and ends after this pass even if the clock was set back.
		p.AskAt = now.Add(max(0, r.now().Sub(now)) + lease)
		return save, nil
	})
	if lapsed {
		r.report(ctx, p, w, "lapsed", nil)
	}
	return p, w == save && !lapsed, err
}

func (r *Relay) nudge() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

func pause(ctx context.Context, d time.Duration, wake <-chan struct{}) {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-wake:
	case <-ctx.Done():
	}
}
