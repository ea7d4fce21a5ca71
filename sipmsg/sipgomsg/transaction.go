package sipgomsg

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/internal/adapter/watch"
	"github.com/sipguard/sipguard/sipmsg"
)

// A watchedTx stands between a handler and its transaction, where a filter has asked to see the
// final response or has changed From.
type watchedTx struct {
	sip.ServerTransaction
	see      func(sipmsg.Response)
	from     *sip.FromHeader // the caller's, if the handler has another
	answered atomic.Bool
}

// transaction returns what the handler should respond through: sipgo's own, wherever that will do.
func (r *request) transaction(ctx context.Context) sip.ServerTransaction {
	see, from := watch.From[sipmsg.Response](ctx), r.replacedFrom()
	if r.tx == nil || see == nil && from == nil {
		return r.tx
	}
	return &watchedTx{ServerTransaction: r.tx, see: see, from: from}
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

// Respond gives the response the request's own From (RFC 3261, Section 8.2.6.2), which also keeps
// a label from the caller.
func (tx *watchedTx) Respond(res *sip.Response) error {
	if tx.from != nil && !slices.Contains(res.Headers(), sip.Header(tx.from)) {
		res = res.Clone()
		remove(&res.MessageData, "From")
		res.AppendHeaderAfter(tx.from, "Via")
	}
	// Before it leaves, since the next request of the dialog may follow at once.
	if tx.see != nil && !res.IsProvisional() && tx.Err() == nil && tx.answered.CompareAndSwap(false, true) {
		tx.see(WrapResponse(res))
	}
	return tx.ServerTransaction.Respond(res)
}

// Connection is the method of sipgo's transaction that leads to the sender's certificate.
func (tx *watchedTx) Connection() sip.Connection {
	return sipgowire.Connection(tx.ServerTransaction)
}
