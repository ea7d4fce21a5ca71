package consent

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// revokeTimeout allows for three SIP transactions of 32 s each.
const revokeTimeout = 96 * time.Second

// A Revoker takes back a permission whose deny URI is lost (RFC 5360, Section 5.8). The relay sends
// the new URI in a MESSAGE, so put the Revoker, which is a [sipmsg.Filter], in front of your
// MESSAGE handler. It is safe for concurrent use.
type Revoker struct {
	self   sipmsg.URI
	sender sipmsg.Sender

	mu      sync.Mutex
	waiting map[chan Rule]Trigger
}

// NewRevoker returns a Revoker for the recipient self. If the relay wants the recipient
// authenticated, that is the sender's job.
func NewRevoker(self sipmsg.URI, sender sipmsg.Sender) (*Revoker, error) {
	if self.IsZero() || setting.IsNil(sender) {
		return nil, errors.New("consent: a Revoker needs the recipient's URI and a Sender")
	}
	return &Revoker{self: self, sender: sender, waiting: make(map[chan Rule]Trigger)}, nil
}

// Revoke asks the relay for the permission document, waits for it, and denies. It returns nil once
// the denial is accepted, and [ErrRefused] if the relay turns down either request. It gives up when
// ctx ends, or after 96 s.
func (r *Revoker) Revoke(ctx context.Context, trigger Trigger) error {
	ctx, cancel := context.WithTimeout(ctx, revokeTimeout)
	defer cancel()
	ask, err := trigger.Request(r.self)
	if err != nil {
		return err
	}
	// The document can overtake the response to the request for it.
	arrived, stop := r.await(trigger)
	defer stop()
	if err := r.send(ctx, ask); err != nil {
		return err
	}
	select {
	case rule := <-arrived:
		deny, err := rule.DenyRequest(r.self)
		if err != nil {
			return err
		}
		return r.send(ctx, deny)
	case <-ctx.Done():
		return fmt.Errorf("consent: no permission document came for %.64q: %w", trigger.Target, ctx.Err())
	}
}

func (r *Revoker) await(trigger Trigger) (arrived chan Rule, stop func()) {
	arrived = make(chan Rule, 1)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.waiting[arrived] = trigger
	return arrived, func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.waiting, arrived)
	}
}

// send keeps the URI out of its errors, since whoever knows it may be able to answer for the recipient.
func (r *Revoker) send(ctx context.Context, req sipmsg.Outgoing) error {
	res, err := r.sender.Send(ctx, req)
	if err != nil {
		return within("PUBLISH to the relay", err)
	}
	if res.Code() >= 300 {
		return fmt.Errorf("%w: the relay answered a PUBLISH with %d %.64q", ErrRefused, res.Code(), res.Reason())
	}
	return nil
}

// Filter answers 200 to a MESSAGE with a document that [Revoker.Revoke] is waiting for, and passes
// every other request.
func (r *Revoker) Filter(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if req.Method() == "MESSAGE" && sipmsg.OutsideDialog(req) {
		if doc, found, _ := FindDocument(req); found && r.hand(doc) {
			return sipmsg.Answered(sipmsg.Reply{Code: 200, Reason: "OK"}, "awaited permission document"), nil
		}
	}
	return sipmsg.Passed("not awaited"), nil
}

func (r *Revoker) hand(doc Document) (taken bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for arrived, trigger := range r.waiting {
		for _, rule := range doc.Rules {
			if rule.Recipient.Matches(r.self) && rule.answers(trigger) {
				arrived <- rule
				delete(r.waiting, arrived)
				taken = true
				break
			}
		}
	}
	return taken
}

// answers reports whether the rule is the one that the trigger asks for. Any relay's wildcard fits
// the target, so then the deny URI must also be at the trigger's host.
func (r Rule) answers(t Trigger) bool {
	return among([]sipmsg.URI{t.Target}, r.Target.One) || r.Target.Matches(t.Target) && inDomain(r.Deny, t.URI.Host())
}
