package gosipmsg

import (
	"context"
	"errors"
	"sync"
	"time"
)

// cancelPoll is how soon a context that is being waited on notices a CANCEL.
const cancelPoll = 50 * time.Millisecond

var errCancelled = errors.New("gosipmsg: the caller cancelled")

// A requestContext ends when a CANCEL waits in the transaction, and when the handler returns.
//
// gosip tells of a CANCEL only through a channel that the handler may be reading too. So the
// context looks at the channel's length and takes nothing, and only once somebody waits on it.
type requestContext[R any] struct {
	context.Context
	end     context.CancelCauseFunc
	cancels <-chan R // nil unless the request is an INVITE
	polling sync.Once
}

func newRequestContext[R any](method string, tx any) *requestContext[R] {
	c := new(requestContext[R])
	c.Context, c.end = context.WithCancelCause(context.Background())
	if tx, ok := tx.(interface{ Cancels() <-chan R }); ok && method == "INVITE" {
		c.cancels = tx.Cancels()
	}
	return c
}

func (c *requestContext[R]) Err() error {
	if len(c.cancels) > 0 {
		c.end(errCancelled)
	}
	return c.Context.Err()
}

func (c *requestContext[R]) Done() <-chan struct{} {
	if c.cancels != nil && c.Err() == nil {
		c.polling.Do(func() { go c.poll() })
	}
	return c.Context.Done()
}

func (c *requestContext[R]) poll() {
	ticker := time.NewTicker(cancelPoll)
	defer ticker.Stop()
	for c.Err() == nil {
		select {
		case <-ticker.C:
		case <-c.Context.Done():
		}
	}
}

// takeCancel returns the CANCEL that ended the context, unless the handler has taken it.
func (c *requestContext[R]) takeCancel() (cancel R, ok bool) {
	if context.Cause(c.Context) == errCancelled {
		select {
		case cancel, ok = <-c.cancels:
		default:
		}
	}
	return cancel, ok
}
