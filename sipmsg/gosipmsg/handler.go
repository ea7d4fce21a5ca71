package gosipmsg

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/sipguard/sipguard/internal/adapter"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// Protect returns a handler that calls next only for the requests that filter passes, with the
// filter's edits. If the filter fails or panics, the request gets [sipmsg.ErrorReply]. No argument
// may be nil.
func Protect[R Request[H, M], T any, H Header[H], M ~string, C ~uint16](
	srv Server[R, T, H, C], filter sipmsg.Filter, next func(req R, tx T),
) func(req R, tx T) {
	g := gate[R, T, H, M, C]{srv: srv, filter: filter, HandlerConfig: HandlerConfig[R]{MaxHeaders: adapter.DefaultMaxHeaders}}
	g.next = func(_ context.Context, req R, tx T) { next(req, tx) }
	return g.serve
}

// HandlerConfig holds the options of [NewHandler]. R is gosip's sip.Request. With the zero value the
// handler acts as [Protect]'s does.
type HandlerConfig[R any] struct {
	// Origin corrects what gosip reports of a sender. Whatever ends TLS for you can add the
	// certificate chain that it verified. Never take it from a header.
	Origin func(reported sipmsg.Origin) sipmsg.Origin

	// SetRequestURI, if set, is how a filter changes the Request-URI. Only a fork whose URIs differ
	// from gosip's needs it: call parser.ParseUri, and then req.SetRecipient.
	SetRequestURI func(req R, uri string) error

	// MaxHeaders is how many header lines a request may have before it gets a 413. Zero means 1,000.
	MaxHeaders int

	// Logger gets what fails: at level Debug if it is the sender's doing, else at level Error.
	// Nil logs nothing.
	Logger *slog.Logger
}

// NewHandler is [Protect] with options, and with a context for next. The context carries the
// values of [sipmsg.Verdict.Context], and ends when next returns.
//
// It also ends when the caller cancels, unless next takes the CANCEL from the transaction first.
// Once next has returned, that CANCEL gets its 200 and the INVITE its 487.
func NewHandler[R Request[H, M], T any, H Header[H], M ~string, C ~uint16](
	srv Server[R, T, H, C], filter sipmsg.Filter, next func(ctx context.Context, req R, tx T), config HandlerConfig[R],
) (func(req R, tx T), error) {
	switch {
	case setting.IsNil(srv):
		return nil, errors.New("gosipmsg: the server is nil")
	case setting.IsNil(filter):
		return nil, errors.New("gosipmsg: the filter is nil")
	case next == nil:
		return nil, errors.New("gosipmsg: the next handler is nil")
	case config.MaxHeaders < 0:
		return nil, fmt.Errorf("gosipmsg: HandlerConfig.MaxHeaders is negative: %d", config.MaxHeaders)
	}
	config.MaxHeaders = cmp.Or(config.MaxHeaders, adapter.DefaultMaxHeaders)
	return (&gate[R, T, H, M, C]{srv: srv, filter: filter, next: next, HandlerConfig: config}).serve, nil
}

type gate[R Request[H, M], T any, H Header[H], M ~string, C ~uint16] struct {
	srv    Server[R, T, H, C]
	filter sipmsg.Filter
	next   func(context.Context, R, T)
	HandlerConfig[R]
}

func (g *gate[R, T, H, M, C]) serve(req R, tx T) {
	r := wrap(req)
	ctx := newRequestContext[R](r.method, tx)
	defer ctx.end(nil)
	defer g.answerCancel(ctx, req)
	if g.Origin != nil {
		r.origin = g.Origin(r.origin)
	}
	if g.SetRequestURI != nil {
		r.setURI = func(uri string) error { return g.SetRequestURI(req, uri) }
	}
	verdict, err := g.decide(ctx, r)
	adapter.Log(ctx, g.Logger, "request not judged", r, err)
	if r.sentFrom != nil {
		addNote(req, fromNote[H]{r.sentFrom})
	}
	switch {
	case ctx.Err() != nil:
	case verdict.Action == sipmsg.Pass:
		g.next(cmp.Or[context.Context](verdict.Context, ctx), req, tx)
	case r.method == "ACK":
	case verdict.Action == sipmsg.Answer:
		adapter.Log(ctx, g.Logger, "reply not sent", r, Respond(g.srv, req, verdict.Reply))
	default:
		// Left alone, the transaction would send 100 and then stay in memory for ever.
		if tx, ok := any(tx).(interface{ Terminate() }); ok {
			tx.Terminate()
		}
	}
}

// answerCancel does what gosip leaves to its user (RFC 3261, Section 9.2).
func (g *gate[R, T, H, M, C]) answerCancel(ctx *requestContext[R], invite R) {
	if cancel, ok := ctx.takeCancel(); ok {
		adapter.Log(ctx, g.Logger, "CANCEL not answered", wrap(invite), errors.Join(
			Respond(g.srv, cancel, sipmsg.Reply{Code: 200, Reason: "OK"}),
			Respond(g.srv, invite, sipmsg.Reply{Code: 487, Reason: "Request Terminated"})))
	}
}

func (g *gate[R, T, H, M, C]) decide(ctx context.Context, r *request[H]) (sipmsg.Verdict, error) {
	err := adapter.CheckHeaderCount(len(r.msg.Headers()), g.MaxHeaders)
	if err == nil {
		err = r.checkAmbiguity()
	}
	if err != nil {
		return adapter.Failed(err), err
	}
	return adapter.Decide(ctx, g.filter, r)
}
