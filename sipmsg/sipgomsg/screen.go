package sipgomsg

import (
	"cmp"
	"context"
	"errors"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter"
	"github.com/sipguard/sipguard/sipmsg"
)

// Screen is [Protect] for a stack that has sipgo's messages but its own transactions and handlers,
// such as LiveKit's fork. It needs only the request and a way to respond.
//
// It calls next if filter passes the request, with the filter's edits and context. What next sends
// through its respond gets the caller's own From, and teaches a [sipmsg.Dialogs]. The error is for
// your log: the sender has had its answer. With no transaction to ask, the request's origin has no
// certificates, and a CANCEL does not end the context.
func Screen(
	ctx context.Context, filter sipmsg.Filter, req *sip.Request, respond func(*sip.Response) error,
	next func(ctx context.Context, req *sip.Request, respond func(*sip.Response) error),
) error {
	r := &request{req: req, received: req}
	verdict, err := r.judge(ctx, filter, adapter.DefaultMaxHeaders)
	switch {
	case verdict.Action == sipmsg.Pass:
		ctx = cmp.Or(verdict.Context, ctx)
		if w := r.watcher(ctx); w != nil {
			next(ctx, r.req, func(res *sip.Response) error { return respond(w.prepare(res)) })
		} else {
			next(ctx, r.req, respond)
		}
	case verdict.Action == sipmsg.Answer && !req.IsAck():
		return errors.Join(err, refuse(verdict.Reply, func(reply sipmsg.Reply) error {
			_, err := send(req, reply, respond)
			return err
		}))
	}
	return err
}
