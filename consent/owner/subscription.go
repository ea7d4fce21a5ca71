package owner

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/adapter/digestauth"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// notifyTimeout is RFC 6665's Timer N.
	notifyTimeout = 32 * time.Second

	firstPause, lastPause = time.Second, time.Minute
	farewellTimeout       = 2 * time.Second
)

// Run subscribes, refreshes, and subscribes anew after a failure that may pass. When ctx ends, it
// unsubscribes and returns nil. If the relay will not have this subscriber, as before the list is
// made, the error wraps [consent.ErrRefused].
func (w *Watcher) Run(ctx context.Context) error {
	for pause := firstPause; ; pause = min(2*pause, lastPause) {
		began := time.Now()
		err := w.follow(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if errors.Is(err, consent.ErrRefused) {
			return fmt.Errorf("owner: watching %.64q: %w", w.list, err)
		}
		if time.Since(began) > lastPause {
			pause = firstPause
		}
		w.config.Logger.WarnContext(ctx, "subscription lost", "list", w.list.String(), "retry_in", pause, "error", err)
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil
		}
	}
}

// follow keeps one subscription until it ends.
func (w *Watcher) follow(ctx context.Context) error {
	d := newDialog(w.list)
	w.mu.Lock()
	w.dialog = d
	w.mu.Unlock()
	for {
		granted, err := w.subscribe(ctx, d, w.config.Expires)
		if err == nil {
			err = d.await(ctx, granted)
		}
		if ctx.Err() != nil {
			farewell, cancel := context.WithTimeout(context.WithoutCancel(ctx), farewellTimeout)
			_, _ = w.subscribe(farewell, d, 0) // Otherwise it runs out by itself.
			cancel()
		}
		if err != nil {
			return err
		}
	}
}

// subscribe returns for how long the subscription was granted.
func (w *Watcher) subscribe(ctx context.Context, d *dialog, expires time.Duration) (time.Duration, error) {
	w.mu.Lock()
	out, established := d.subscribe(w.owner, w.list, expires), d.remoteTag != ""
	w.mu.Unlock()
	if expires == 0 && !established {
		return 0, nil
	}
	res, err := w.sender.Send(ctx, out)
	if err != nil {
		return 0, err
	}
	seq, _ := digestauth.Sequence(res) // A sender that answers a challenge uses up numbers.
	w.mu.Lock()
	d.localSeq = max(d.localSeq, seq)
	w.mu.Unlock()
	switch code := res.Code(); {
	case code/100 == 2:
		value, _ := sipmsg.Single(res, "Expires")
		return atMost(expires, value), nil
	case established || code/100 == 5 || code == 408 || code == 480:
		return 0, fmt.Errorf("SUBSCRIBE was answered with %d %.64q", code, res.Reason())
	}
	return 0, fmt.Errorf("%w: SUBSCRIBE was answered with %d %.64q", consent.ErrRefused, res.Code(), res.Reason())
}

// atMost shortens d to a number of seconds, if that is one.
func atMost(d time.Duration, seconds string) time.Duration {
	if n, err := strconv.ParseUint(seconds, 10, 32); err == nil {
		return min(d, time.Duration(max(n, 1))*time.Second)
	}
	return d
}

// await returns nil when it is time to refresh (RFC 6665, Section 4.1.3).
func (d *dialog) await(ctx context.Context, granted time.Duration) error {
	refreshAt, silence := time.Now().Add(granted/2), time.After(notifyTimeout)
	var refresh <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-silence:
			return errors.New("no NOTIFY came")
		case <-refresh:
			return nil
		case news := <-d.news:
			state, params, _ := sipmsg.CutParams(news)
			if reason, _ := params.Get("reason"); strings.EqualFold(state, "terminated") {
				if slices.Contains([]string{"rejected", "noresource", "invariant"}, strings.ToLower(reason)) {
					return fmt.Errorf("%w: the relay ended the subscription: %s", consent.ErrRefused, reason)
				}
				return fmt.Errorf("the relay ended the subscription: %.64q", reason)
			}
			left, _ := params.Get("expires")
			if sooner := time.Now().Add(atMost(granted, left) / 2); sooner.Before(refreshAt) {
				refreshAt = sooner
			}
			refresh, silence = time.After(time.Until(refreshAt)), nil
		}
	}
}
