package sipgocall

import (
	"context"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"
)

// repeat sends a response at intervals that double from T1 up to longest, until done.
func (a *Agent) repeat(ctx context.Context, awaited string, longest time.Duration, done <-chan error, send func() error) error {
	timeout := time.After(a.config.Timeout)
	for interval := sip.T1; ; interval = min(2*interval, longest) {
		if err := send(); err != nil {
			return err
		}
		select {
		case err := <-done:
			return err
		case <-time.After(interval):
		case <-timeout:
			return fmt.Errorf("sipgocall: no %s in %s: %w", awaited, a.config.Timeout, context.DeadlineExceeded)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// watchACKs hands the dialog an ACK that reuses the INVITE's branch, which goes to the transaction
// and not to a handler.
func (d *dialog) watchACKs(ctx context.Context, tx sip.ServerTransaction) (stop func()) {
	ctx, stop = context.WithCancel(ctx)
	go func() {
		select {
		case ack := <-tx.Acks():
			if d.agent.find(ack) == d {
				d.currentOwner().handle(d, ack, tx)
			}
		case <-ctx.Done():
		}
	}()
	return stop
}
