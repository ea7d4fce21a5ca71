package sipgomsg

import (
	"context"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/internal/adapter/watch"
	"github.com/sipguard/sipguard/sipmsg"
)

// A watcher stands between a handler and its responses, where a filter has asked to see the final
// one or has changed From.
type watcher struct {
	see      func(sipmsg.Response)
	from     *sip.FromHeader // the caller's, if the handler has another
	answered atomic.Bool
}

// watcher returns nil if the handler's responses can go as they are.
func (r *request) watcher(ctx context.Context) *watcher {
	see, from := watch.From[sipmsg.Response](ctx), r.replacedFrom()
	if see == nil && from == nil {
		return nil
	}
	return &watcher{see: see, from: from}
}

// replacedFrom returns the From that the caller sent, if a filter has changed it.
func (r *request) replacedFrom() *sip.FromHeader {
	if r.req == r.received || r.received.From() == nil {
		return nil
	}
	sent := sipgowire.Mended(r.received.From())
	if now := r.req.From(); now != nil && value(now) == value(sent) {
		return nil
	}
	return sent
}

// prepare gives the response the request's own From (RFC 3261, Section 8.2.6.2), which also keeps
// a label from the caller. It shows the response before that leaves, since the next request of the
// dialog may follow at once.
func (w *watcher) prepare(res *sip.Response) *sip.Response {
	if w.from != nil {
		res = res.Clone()
		remove(&res.MessageData, "From")
		res.AppendHeaderAfter(w.from, "Via")
	}
	if w.see != nil && !res.IsProvisional() && !res.IsCancel() && w.answered.CompareAndSwap(false, true) {
		w.see(WrapResponse(res))
	}
	return res
}

// transaction returns what the handler should respond through: sipgo's own, wherever that will do.
func (r *request) transaction(ctx context.Context) sip.ServerTransaction {
	if w := r.watcher(ctx); w != nil {
		return watchedTx{r.tx, w}
	}
	return r.tx
}

type watchedTx struct {
	sip.ServerTransaction
	*watcher
}

// Respond sends nothing after a CANCEL, so that nobody learns of an answer that the caller never got.
func (tx watchedTx) Respond(res *sip.Response) error {
	if err := tx.Err(); err != nil {
		return err
	}
	return tx.ServerTransaction.Respond(tx.prepare(res))
}

// Connection is the method of sipgo's transaction that leads to the sender's certificate.
func (tx watchedTx) Connection() sip.Connection {
	return sipgowire.Connection(tx.ServerTransaction)
}
