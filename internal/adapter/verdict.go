// Package adapter holds what the adapters do alike, whichever SIP stack they serve.
package adapter

import (
	"context"
	"fmt"
	"runtime/debug"

	"github.com/sipguard/sipguard/sipmsg"
)

// DefaultMaxHeaders is how many header lines a request may have, as in [sipmsg.Parser].
const DefaultMaxHeaders = 1000

// Decide runs a filter and returns a verdict that can be carried out as it stands. When the filter
// fails, panics or gives a reply that cannot be written, the verdict is [sipmsg.ErrorReply], and
// the error is for the log.
func Decide(ctx context.Context, filter sipmsg.Filter, req sipmsg.Request) (verdict sipmsg.Verdict, err error) {
	defer func() {
		// Neither stack recovers, so one request could otherwise end every call on the server.
		if p := recover(); p != nil {
			err = fmt.Errorf("the filter panicked: %v\n%s", p, debug.Stack())
		}
		if err != nil {
			verdict = Failed(err)
		}
	}()
	if verdict, err = filter.Filter(ctx, req); err != nil || verdict.Action != sipmsg.Answer {
		return verdict, err
	}
	// These faults are the server's own, so they must not match ErrMalformed and become a 400.
	if err := verdict.Reply.Validate(); err != nil {
		return verdict, fmt.Errorf("the filter's reply cannot be sent: %v", err)
	}
	if verdict.Reply.Code < 200 {
		return verdict, fmt.Errorf("the filter's reply, %d, is not final", verdict.Reply.Code)
	}
	return verdict, nil
}

// Failed returns the verdict for a request that could not be judged.
func Failed(err error) sipmsg.Verdict {
	return sipmsg.Answered(sipmsg.ErrorReply(err), "error")
}

// CheckHeaderCount refuses a request with more header lines than limit.
func CheckHeaderCount(count, limit int) error {
	if count > limit {
		return fmt.Errorf("request %w: MaxHeaders is %d", sipmsg.ErrTooLarge, limit)
	}
	return nil
}
