package fetch

import (
	"context"
	"fmt"
	"slices"
	"sync"
)

// flights are the fetches under way, one for each URL.
//
// When all places are taken, the oldest fetch gives way. If the newest were refused instead, a few
// dozen calls a second with URLs that never answer would shut out every honest newcomer. As it
// is, an honest server need only answer before the flood has gone once through all the places.
type flights struct {
	limit, hostLimit int

	mu      sync.Mutex
	running []*flight // oldest first
}

type flight struct {
	url, host string
	stop      context.CancelCauseFunc
	done      chan struct{}
	outcome   outcome // set before done is closed
}

// share waits for the fetch of url, and starts it if none is under way.
func (fs *flights) share(ctx context.Context, url, host string, fetch func(context.Context) outcome) (outcome, error) {
	if err := ctx.Err(); err != nil {
		return outcome{}, fmt.Errorf("fetch: %w", err)
	}
	f, err := fs.join(ctx, url, host, fetch)
	if err != nil {
		return outcome{}, err
	}
	select {
	case <-f.done:
		return f.outcome, nil
	case <-ctx.Done():
		return outcome{}, fmt.Errorf("fetch: %w", ctx.Err())
	}
}

func (fs *flights) join(ctx context.Context, url, host string, fetch func(context.Context) outcome) (*flight, error) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	fromHost := 0
	for _, f := range fs.running {
		if f.url == url {
			return f, nil
		}
		if f.host == host {
			fromHost++
		}
	}
	if fromHost >= fs.hostLimit {
		return nil, fmt.Errorf("%w: MaxHostFetches is %d", ErrBusy, fs.hostLimit)
	}
	if len(fs.running) >= fs.limit {
		fs.running[0].stop(fmt.Errorf("%w: MaxFetches is %d", ErrBusy, fs.limit))
		fs.running = slices.Delete(fs.running, 0, 1)
	}
	// Other calls may come to wait for this fetch, so it must not end with the first one.
	ctx, stop := context.WithCancelCause(context.WithoutCancel(ctx))
	f := &flight{url: url, host: host, stop: stop, done: make(chan struct{})}
	fs.running = append(fs.running, f)
	go func() {
		defer fs.finish(f)
		// An adapter recovers from a filter's panic, but not in this goroutine.
		defer func() {
			if cause := recover(); cause != nil {
				f.outcome = outcome{err: atURL(url, fmt.Errorf("fetch: the Source panicked: %v", cause))}
			}
		}()
		f.outcome = fetch(ctx)
	}()
	return f, nil
}

func (fs *flights) finish(f *flight) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if i := slices.Index(fs.running, f); i >= 0 {
		fs.running = slices.Delete(fs.running, i, i+1)
	}
	f.stop(nil)
	close(f.done)
}
