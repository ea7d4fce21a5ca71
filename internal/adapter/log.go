package adapter

import (
	"context"
	"errors"
	"log/slog"

	"github.com/sipguard/sipguard/sipmsg"
)

// Log reports a failure in handling req, unless err or logger is nil. What a stranger can cause at
// will, by sending rubbish or by hanging up, is logged at level Debug, so that a flood cannot fill
// the disk.
func Log(ctx context.Context, logger *slog.Logger, msg string, req sipmsg.Request, err error) {
	if err == nil || logger == nil {
		return
	}
	level := slog.LevelError
	if ctx.Err() != nil || errors.Is(err, sipmsg.ErrMalformed) || errors.Is(err, sipmsg.ErrTooLarge) {
		level = slog.LevelDebug
	}
	if logger.Enabled(ctx, level) {
		callID, _ := sipmsg.Single(req, "Call-ID")
		logger.Log(ctx, level, msg, "method", req.Method(), "source", req.Origin().Addr, "call_id", callID, "error", err)
	}
}
