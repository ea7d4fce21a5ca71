package sipgocall

import (
	"context"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
)

func (c *call) Refer(ctx context.Context, uri string) error {
	if _, err := sipmsg.ParseURI(uri); err != nil {
		return err
	}
	if err := c.require(answered, "Refer"); err != nil {
		return err
	}
	c.mu.Lock()
	c.referring = true
	c.mu.Unlock()
	for len(c.transfer) > 0 {
		<-c.transfer // about an earlier REFER
	}

	req := c.newRequest(sip.REFER, nil, header("Contact", c.contact), header("Refer-To", "<"+uri+">"))
	return c.during(ctx, func(ctx context.Context) error {
		if err := c.refer(ctx, req); err != nil {
			return err
		}
		return c.awaitTransfer(ctx)
	})
}

func (d *dialog) refer(ctx context.Context, req *sip.Request) error {
	res, err := d.send(ctx, req)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		return fmt.Errorf("%w: %w", sipmsg.ErrTransferFailed, err)
	case !res.IsSuccess():
		return fmt.Errorf("%w: REFER got %d", sipmsg.ErrTransferFailed, res.StatusCode)
	}
	return nil
}

// awaitTransfer expects the first NOTIFY at once (RFC 3515, Section 2.4.4). After it, the callee
// may ring for as long as ctx allows.
func (c *call) awaitTransfer(ctx context.Context) error {
	for first := time.After(c.patience()); ; first = nil {
		select {
		case code := <-c.transfer:
			if code >= 300 {
				return fmt.Errorf("%w: the new call got %d", sipmsg.ErrTransferFailed, code)
			}
			if code >= 200 {
				return nil
			}
		case <-first:
			return fmt.Errorf("%w: no NOTIFY in %s", sipmsg.ErrTransferFailed, c.patience())
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
