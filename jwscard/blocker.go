package jwscard

import (
	"context"
	"crypto/tls"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Blocker refuses calls, and serves what its refusals point to: the signed card, the
// certificate chain, and a page for people. It is a [sipmsg.Filter], a [sipmsg.Treatment] and an
// [net/http.Handler], and is safe for concurrent use.
type Blocker struct {
	config BlockerConfig
	base   string   // ends in a slash
	tenant []string // what its tokens are bound to: nothing for the tenant without a name

	changing sync.Mutex
	edition  atomic.Pointer[edition]
}

// NewBlocker returns a blocker whose links start with baseURL, an HTTPS URL that callers can reach.
// Have the blocker handle every path below it.
//
// The key signs the cards: a P-256 key with its chain, as [tls.LoadX509KeyPair] returns them. Its
// PrivateKey may be any [crypto.Signer] that is safe for concurrent use. A 603 notice is not
// signed, so with [Notice603] the key may be the zero value.
func NewBlocker(baseURL string, card Card, key tls.Certificate, config BlockerConfig) (*Blocker, error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	if !isHTTPS(baseURL) || strings.ContainsAny(baseURL, "?#") {
		return nil, malformed("base URL", "%.64q is not an HTTPS URL that ends with its path", baseURL)
	}
	b := &Blocker{config: config, base: strings.TrimRight(baseURL, "/") + "/"}
	if config.Tenant != "" {
		b.tenant = []string{config.Tenant}
	}
	b.edition.Store(new(edition))
	if err := b.SetCard(card); err != nil {
		return nil, err
	}
	if config.Notice == Notice603 && key.PrivateKey == nil && len(key.Certificate) == 0 {
		return b, nil
	}
	if err := b.UseKey(key); err != nil {
		return nil, err
	}
	return b, nil
}

// Filter refuses every request outside a dialog, and logs it.
func (b *Blocker) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if !sipmsg.OutsideDialog(req) {
		return sipmsg.Passed("in dialog"), nil
	}
	caller, err := b.config.Trust.Caller(ctx, req)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	verdict, err := b.Treat(ctx, req, caller)
	if err == nil && b.config.Logger.Enabled(ctx, slog.LevelInfo) {
		b.config.Logger.InfoContext(ctx, "call blocked", "reference", verdict.Reference, "call_id", forLog(callID(req)),
			"caller", forLog(caller.Identity.String()), "proof", caller.Proof.String(), "request_uri", forLog(req.RequestURI()))
	}
	return verdict, err
}

// forLog cuts what the sender chose, who should not fill the disk with it.
func forLog(text string) string {
	return text[:min(len(text), 256)]
}

// Treat refuses a request. It stores nothing, signs nothing and logs nothing, so log the verdict's
// Reference: it is what the caller will quote.
func (b *Blocker) Treat(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
	e := b.edition.Load()
	if b.config.Policy != nil && !b.config.Policy(ctx, req, caller) {
		reply := e.bare
		reply.Headers = slices.Clone(reply.Headers)
		return sipmsg.Answered(reply, "rejected without a link"), nil
	}
	reply, reference := e.linked.reply, ""
	value := reply.Headers[0].Value
	if b.config.Appeals != nil {
		var space [384]byte
		link := b.appendAppealLink(space[:0], req, caller, b.callee(ctx, req))
		value, reference = e.linked.fill(link)
	} else if !b.config.FixedLink {
		var space [referenceLen]byte
		value, reference = e.linked.fill(b.appendReference(space[:0], req))
	}
	reply.Headers = append(make([]sipmsg.Header, 0, len(reply.Headers)), reply.Headers...)
	reply.Headers[0].Value = value
	return sipmsg.Verdict{Action: sipmsg.Answer, Reply: reply, Reason: "rejected", Reference: reference}, nil
}

// callee prefers the Guard's reading, since a grant must match what the Guard will see.
func (b *Blocker) callee(ctx context.Context, req sipmsg.Request) sipmsg.Identity {
	if a, ok := sipmsg.AttemptFrom(ctx); ok {
		return a.Callee
	}
	callee, _ := b.config.Trust.Callee(req) // a call to nobody is refused all the same
	return callee
}

// Card returns the card that is being served.
func (b *Blocker) Card() Card {
	return b.edition.Load().card.clone()
}

// SetCard replaces the card, also behind the links that were already sent. After an error nothing
// has changed.
func (b *Blocker) SetCard(card Card) error {
	return b.revise(func(e *edition) error { return b.setCard(e, card) })
}

// UseKey signs with another key from now on, also for the links that were already sent. The chains
// of the last eight keys are still served, each at a URL of its own. After an error nothing has
// changed.
func (b *Blocker) UseKey(key tls.Certificate) error {
	k, err := b.checkKey(key)
	if err != nil {
		return err
	}
	return b.revise(func(e *edition) error {
		e.key = k
		e.publish(k)
		e.resetSignatures()
		return nil
	})
}

// AddKey serves a key's chain and does not yet sign with it. With several nodes behind one URL,
// call it on all of them before [Blocker.UseKey] on any, since a card that one node signs may send
// its reader to another for the chain.
func (b *Blocker) AddKey(key tls.Certificate) error {
	k, err := b.checkKey(key)
	if err != nil {
		return err
	}
	return b.revise(func(e *edition) error {
		e.publish(k)
		return nil
	})
}

// revise changes a copy of the edition, so that no call waits for a lock or sees half a change.
func (b *Blocker) revise(change func(*edition) error) error {
	b.changing.Lock()
	defer b.changing.Unlock()
	next := *b.edition.Load()
	if err := change(&next); err != nil {
		return err
	}
	b.edition.Store(&next)
	return nil
}
