package captcha

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// clockSkew is how far apart the clocks of nodes may be. A used token stays on record for
	// that long after its expiry, while a slow node might still take it.
	clockSkew = time.Minute

	// storeRetryAfter is short, because a proxy may send us nothing at all for that long
	// (RFC 3261, Section 21.5.4).
	storeRetryAfter = 5 * time.Second
)

// withStoreTimeout spares the store in memory, which never waits, the cost of a timer.
func (g *Gate) withStoreTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	if _, local := g.config.Store.(*memoryStore); local {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, g.config.StoreTimeout)
}

// lookup fills in v.record.
func (g *Gate) lookup(ctx context.Context, v *visit) (err error) {
	ctx, cancel := g.withStoreTimeout(ctx)
	defer cancel()
	v.record, err = g.config.Store.Lookup(ctx, v.pair(), v.suspect())
	return storeError("looking up a caller", err)
}

// spend uses up the token that text spells, and reports whether it was good for v until now.
// Someone else's token stays unspent, so that seeing an id is not enough to void it.
func (g *Gate) spend(ctx context.Context, v *visit, purpose, text string) (t token, ok bool, err error) {
	now := g.config.Now()
	if t, ok = g.openToken(purpose, text, now); !ok || !t.isFor(v) {
		return token{}, false, nil
	}
	ctx, cancel := g.withStoreTimeout(ctx)
	defer cancel()
	ok, err = g.config.Store.Spend(ctx, v.key("token", text), v.record.Epoch, t.expiry.Sub(now)+clockSkew)
	return t, ok && err == nil, storeError("spending a token", err)
}

func (g *Gate) remember(ctx context.Context, v *visit) error {
	if v.caller.Identity.IsAnonymous() {
		return nil
	}
	ctx, cancel := g.withStoreTimeout(ctx)
	defer cancel()
	return storeError("remembering a caller", g.config.Store.Remember(ctx, v.pair(), g.config.RememberFor))
}

// fail counts a failure, in the store and in v.record.
func (g *Gate) fail(ctx context.Context, v *visit) error {
	ctx, cancel := g.withStoreTimeout(ctx)
	defer cancel()
	failures, err := g.config.Store.Fail(ctx, v.suspect(), g.config.FailureWindow)
	if err != nil {
		failures = v.record.Failures + 1
	}
	v.record.Failures, v.record.FailuresTTL = failures, g.config.FailureWindow
	return storeError("counting a failure", err)
}

func storeError(doing string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("captcha: %s: %w", doing, err)
}

// storeFailed decides a request that the store could not help with.
func (g *Gate) storeFailed(ctx context.Context, v *visit, err error) (sipmsg.Verdict, error) {
	v.fault = err
	switch {
	case ctx.Err() != nil: // the request was given up, which says nothing about the store
		return sipmsg.Verdict{}, prefixed(ctx.Err())
	case errors.Is(err, ErrStoreFull):
		return unavailable(storeRetryAfter, reasonStoreFull), nil
	case g.config.FailOpen:
		return sipmsg.Passed(reasonStoreDown), nil
	}
	return unavailable(storeRetryAfter, reasonStoreDown), nil
}
