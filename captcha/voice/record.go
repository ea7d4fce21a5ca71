package voice

import (
	"context"
	"log/slog"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// A record is where one call's outcomes go. It keeps no message alive.
type record struct {
	logger  *slog.Logger
	learner sipmsg.Learner // nil without an attempt
	attempt sipmsg.Attempt
}

func (t *Tester) newRecord(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) record {
	const longest = 256 // the caller chose it, and should not fill the disk with it
	id := strings.Join(req.Values("Call-ID"), ",")
	r := record{logger: t.config.Logger.With("call_id", strings.Clone(id[:min(len(id), longest)]), "caller", caller.Identity.Clone().String())}
	if attempt, ok := sipmsg.AttemptFrom(ctx); ok {
		r.learner, r.attempt = t.config.Learner, attempt.Clone()
	}
	return r
}

func (r record) learn(ending sipmsg.Ending) {
	if r.learner != nil {
		r.learner.Ended(r.attempt, ending)
	}
}

func (r record) log(ctx context.Context, e Event, answered bool) {
	attrs := []any{"result", e.Result.String(), "transferred", e.Transferred, "joined", e.Status == 200}
	if answered {
		attrs = append(attrs, "code", 200)
	}
	if e.Status != 0 {
		attrs = append(attrs, "callee_code", e.Status)
	}
	if e.Err != nil {
		attrs = append(attrs, "error", e.Err)
	}
	r.logger.InfoContext(ctx, "voice test", attrs...)
}
