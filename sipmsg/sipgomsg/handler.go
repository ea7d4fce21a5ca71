package sipgomsg

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter"
	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// Protect returns a handler that calls next only for the requests that filter passes, with the
// filter's edits. If the filter fails or panics, the request gets [sipmsg.ErrorReply]. Neither
// argument may be nil.
func Protect(filter sipmsg.Filter, next sipgo.RequestHandler) sipgo.RequestHandler {
	return protect(filter, next, nil)
}

func protect(filter sipmsg.Filter, next sipgo.RequestHandler, feed *Feed) sipgo.RequestHandler {
	g := gate{filter: filter, HandlerConfig: HandlerConfig{MaxHeaders: adapter.DefaultMaxHeaders, Feed: feed}}
	g.next = func(_ context.Context, req *sip.Request, tx sip.ServerTransaction) { next(req, tx) }
	return g.serve
}

// A Handler is a sipgo handler with a context, which carries the values of
// [sipmsg.Verdict.Context]. It ends when the caller cancels, and when the handler returns.
type Handler func(ctx context.Context, req *sip.Request, tx sip.ServerTransaction)

// HandlerConfig holds the options of [NewHandler]. With the zero value it acts as [Protect] does.
type HandlerConfig struct {
	// RunFlow carries out a verdict that has a [sipmsg.Flow] for an INVITE, and returns when the
	// call is over. The final response is its to send, and its error is only logged. Package
	// sipgocall has one. If it is nil, the verdict's Reply is sent at once.
	RunFlow func(ctx context.Context, req *sip.Request, tx sip.ServerTransaction, verdict sipmsg.Verdict) error

	// MaxHeaders is how many header lines a request may have before it gets a 413. Zero means 1,000.
	MaxHeaders int

	// Logger gets what fails: at level Debug if it is the sender's doing, else at level Error.
	// Nil logs nothing.
	Logger *slog.Logger

	// Feed, if set, follows the calls that pass.
	Feed *Feed
}

// NewHandler is [Protect] with options, and with a context for next.
func NewHandler(filter sipmsg.Filter, next Handler, config HandlerConfig) (sipgo.RequestHandler, error) {
	g, err := newGate(filter, config)
	if err != nil {
		return nil, err
	}
	if g.next = next; next == nil {
		return nil, errors.New("sipgomsg: the next handler is nil")
	}
	return g.serve, nil
}

func newGate(filter sipmsg.Filter, config HandlerConfig) (gate, error) {
	switch {
	case setting.IsNil(filter):
		return gate{}, errors.New("sipgomsg: the filter is nil")
	case config.MaxHeaders < 0:
		return gate{}, fmt.Errorf("sipgomsg: HandlerConfig.MaxHeaders is negative: %d", config.MaxHeaders)
	}
	config.MaxHeaders = cmp.Or(config.MaxHeaders, adapter.DefaultMaxHeaders)
	return gate{filter: filter, HandlerConfig: config}, nil
}

type gate struct {
	filter sipmsg.Filter
	next   Handler
	HandlerConfig
}

func (g *gate) serve(req *sip.Request, tx sip.ServerTransaction) {
	ctx, r := &requestContext{tx: tx}, &request{req: req, tx: tx, received: req}
	defer ctx.end()
	sipgowire.ExcuseClose(tx)
	verdict, err := r.judge(ctx, g.filter, g.MaxHeaders)
	ctx.decided.Store(true)
	adapter.Log(ctx, g.Logger, "request not judged", r, err)
	if tx.Err() == nil {
		g.carryOut(ctx, r, verdict)
	}
	if sipgowire.Cancelled(tx) {
		sipgowire.AwaitAck(req, tx)
	}
}

func (r *request) judge(ctx context.Context, filter sipmsg.Filter, maxHeaders int) (sipmsg.Verdict, error) {
	if err := adapter.CheckHeaderCount(len(r.req.Headers()), maxHeaders); err != nil {
		return adapter.Failed(err), err
	}
	r.mend()
	verdict, err := adapter.Decide(ctx, filter, r)
	// Only what goes further needs this look, which a flood of refusals is spared.
	if verdict.Action == sipmsg.Pass && sipgowire.HidesLine(r.req) {
		err = fmt.Errorf("sipgomsg: %w request: a line feed without a carriage return", sipmsg.ErrMalformed)
		return adapter.Failed(err), err
	}
	return verdict, err
}

func (g *gate) carryOut(own *requestContext, r *request, verdict sipmsg.Verdict) {
	ctx := cmp.Or[context.Context](verdict.Context, own)
	switch {
	case verdict.Action == sipmsg.Pass:
		own.watch() // now, because it could not start inside one of sipgo's callbacks
		if g.Feed != nil {
			g.Feed.follow(ctx, r, g.pass)
		} else {
			g.pass(ctx, r)
		}
	case verdict.Action != sipmsg.Answer || r.req.IsAck():
	case verdict.Flow != nil && g.RunFlow != nil && r.req.IsInvite():
		own.watch()
		if err := g.RunFlow(ctx, r.req, r.transaction(ctx), verdict); !errors.Is(err, sipmsg.ErrCallEnded) {
			adapter.Log(ctx, g.Logger, "call flow failed", r, err)
		}
	default:
		g.answer(ctx, r, verdict.Reply)
	}
}

func (g *gate) pass(ctx context.Context, r *request) {
	g.next(ctx, r.req, r.transaction(ctx))
}

func (g *gate) answer(ctx context.Context, r *request, reply sipmsg.Reply) {
	err := refuse(reply, func(reply sipmsg.Reply) error { return Respond(r.received, r.tx, reply) })
	if errors.Is(err, sip.ErrTransactionTransport) && g.Logger != nil {
		g.Logger.DebugContext(ctx, "sender has gone", "source", r.req.Source(), "error", err)
		return
	}
	adapter.Log(ctx, g.Logger, "reply not sent as given", r, err)
}
