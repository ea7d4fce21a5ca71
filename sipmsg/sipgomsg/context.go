package sipgomsg

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
)

// A requestContext ends when the caller cancels, when the handler returns, and when the transaction
// ends before the filter has decided. An answered call outlasts its transaction, and so does this.
//
// It watches the transaction only once somebody asks whether it has ended. Most refusals never do,
// and sipgo would keep the callbacks of each for seconds.
type requestContext struct {
	tx      sip.ServerTransaction
	decided atomic.Bool

	mu       sync.Mutex
	watching context.Context
	cancel   context.CancelFunc
	ended    bool
}

func (*requestContext) Deadline() (time.Time, bool) { return time.Time{}, false }
func (c *requestContext) Done() <-chan struct{}     { return c.watch().Done() }
func (c *requestContext) Err() error                { return c.watch().Err() }

// Value lets package context find the real context, so that deriving another costs no goroutine.
func (c *requestContext) Value(key any) any {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.watching == nil {
		return nil
	}
	return c.watching.Value(key)
}

func (c *requestContext) watch() context.Context {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.watching != nil {
		return c.watching
	}
	c.watching, c.cancel = context.WithCancel(context.Background())
	onEnd := func(string, error) {
		if !c.decided.Load() {
			c.cancel()
		}
	}
	if !c.tx.OnTerminate(onEnd) {
		onEnd("", nil)
	}
	if c.ended || !c.tx.OnCancel(func(*sip.Request) { c.cancel() }) && sipgowire.Cancelled(c.tx) {
		c.cancel()
	}
	return c.watching
}

func (c *requestContext) end() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ended = true; c.cancel != nil {
		c.cancel()
	}
}
