package sipgomsg

import (
	"context"
	"sync"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
)

// Middleware is [NewHandler] for a framework that wraps its own handlers, such as diago:
//
//	dg := diago.NewDiago(ua, diago.WithServerRequestMiddleware(screen.Wrap))
//
// It is safe for concurrent use.
type Middleware struct {
	gate gate

	mu      sync.Mutex
	running map[requestID]*context.Context
}

// A requestID holds for a request's copies too, and a framework gives its dialog a copy.
type requestID struct{ source, branch, callID string }

func idOf(req *sip.Request) requestID {
	id := requestID{source: req.MessageData.Source()}
	if via := req.Via(); via != nil {
		id.branch = via.Params.GetOr("branch", "")
	}
	if callID := req.CallID(); callID != nil {
		id.callID = callID.Value()
	}
	return id
}

// NewMiddleware returns middleware that lets through only what filter passes.
func NewMiddleware(filter sipmsg.Filter, config HandlerConfig) (*Middleware, error) {
	g, err := newGate(filter, config)
	if err != nil {
		return nil, err
	}
	return &Middleware{gate: g, running: map[requestID]*context.Context{}}, nil
}

// Wrap returns next behind the filter. It suits every method, and is cheap enough to be called for
// each request, as diago does.
func (m *Middleware) Wrap(next sipgo.RequestHandler) sipgo.RequestHandler {
	g := m.gate
	g.next = func(ctx context.Context, req *sip.Request, tx sip.ServerTransaction) {
		if !req.IsAck() && !req.IsCancel() { // they may share their INVITE's branch
			defer m.hold(ctx, idOf(req))()
		}
		next(req, tx)
	}
	return g.serve
}

func (m *Middleware) hold(ctx context.Context, id requestID) (release func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.running[id] = &ctx
	return func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		if m.running[id] == &ctx {
			delete(m.running, id)
		}
	}
}

// Context returns what a [Handler] would get for req, or for a copy such as a dialog's
// InviteRequest. Once the request's handler has returned, it is a context that holds nothing.
func (m *Middleware) Context(req *sip.Request) context.Context {
	id := idOf(req)
	m.mu.Lock()
	defer m.mu.Unlock()
	if ctx := m.running[id]; ctx != nil {
		return *ctx
	}
	return context.Background()
}
