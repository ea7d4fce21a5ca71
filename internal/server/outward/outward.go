// Package outward deals with a PBX's own requests at the proxy. They are not screened, but the Guard
// must see them, and some go another way than to the carrier.
package outward

import (
	"cmp"
	"context"
	"log/slog"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
)

// New returns the filter for the proxy's Config.Outward. It shows guard each call, and then asks
// the filters in turn. One that fails is skipped, since the call must go on.
func New(guard *sipguard.Guard, logger *slog.Logger, filters ...sipmsg.Filter) sipmsg.Filter {
	return sipmsg.FilterFunc(func(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		if req.Method() == "INVITE" {
			if attempt, err := guard.Outward(ctx, req); err == nil { // a caller whom we cannot read may still call
				ctx = sipmsg.WithAttempt(ctx, &attempt)
			}
		}
		for _, filter := range filters {
			verdict, err := filter.Filter(ctx, req)
			if err != nil {
				logger.ErrorContext(ctx, "an outward request goes on unexamined", "error", err)
			} else if verdict.Action != sipmsg.Pass {
				return verdict, nil
			}
			ctx = cmp.Or(verdict.Context, ctx)
		}
		return sipmsg.Verdict{Action: sipmsg.Pass, Reason: "outward", Context: ctx}, nil
	})
}

// AnswerOptions is the filter of a proxy that has no carrier to pass a PBX's keep-alives to.
func AnswerOptions(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if req.Method() == "OPTIONS" {
		return sipmsg.Answered(sipmsg.Reply{Code: 200, Reason: "OK"}, "keep-alive"), nil
	}
	return sipmsg.Passed("no keep-alive"), nil
}
