package relay

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// lease is how long after a node's last sign of life another sends its request for permission.
	lease = 6 * time.Second

	// sendTimeout is a little more than a SIP transaction may take (RFC 3261, Section 17.1.2.2).
	sendTimeout = 40 * time.Second

	// renewalTries is how often a renewal that cannot be delivered is sent before it lapses.
	renewalTries = 4
)

// byReturnRoutability says how a recipient is to prove itself.
func (r *Relay) byReturnRoutability(ctx context.Context, recipient sipmsg.URI) (bool, error) {
	use := recipient.Scheme() == "sips"
	switch {
	case r.config.ReturnRoutability != nil:
		use = r.config.ReturnRoutability(recipient)
	case !use && len(r.config.Trust.Networks) == 0 && r.config.Trust.STIR == nil:
		known, err := r.hasAccount(ctx, recipient)
		if err != nil {
			return false, err
		}
		use = !known
	}
	if use && !isSIP(recipient) {
		return false, refused("%.64q has no SIPS URI, and no other way to authenticate", recipient)
	}
	return use, nil
}

// ask sends a request for permission that this node has claimed, and records how it went.
func (r *Relay) ask(ctx context.Context, p Permission) error {
	req, err := r.permissionRequest(ctx, p)
	if isUnavailable(err) {
		return err // The claim runs out, and the request is tried again.
	}
	held := p.AskAt
	if err == nil {
		sent := make(chan struct{})
		var keeper sync.WaitGroup
		keeper.Go(func() { held = r.holdClaim(ctx, p, sent) })
		_, err = r.send(ctx, req)
		close(sent)
		keeper.Wait()
	}
	if err != nil && ctx.Err() != nil {
		return nil // The node is stopping, which says nothing about the recipient.
	}
	return r.recordDelivery(context.WithoutCancel(ctx), p, held, err)
}

// holdClaim keeps a permission's AskAt ahead until sent is closed, and returns its last value.
func (r *Relay) holdClaim(ctx context.Context, p Permission, sent <-chan struct{}) time.Time {
	held := p.AskAt
	ticker := time.NewTicker(lease / 3)
	defer ticker.Stop()
	for {
		select {
		case <-sent:
			return held
		case <-ticker.C:
		}
		q, w, _ := r.update(ctx, p.ID(), func(q *Permission) (write, error) {
			if !q.AskAt.Equal(held) {
				return leave, nil
			}
			q.AskAt = r.now().Add(lease)
			return save, nil
		})
		if w == save { // At worst, a failure makes another node send the request too.
			held = q.AskAt
		}
	}
}

// recordDelivery never overwrites an answer, which can arrive before the MESSAGE's own response.
func (r *Relay) recordDelivery(ctx context.Context, asked Permission, held time.Time, failure error) error {
	state, reason := consent.Waiting, "asked"
	if failure != nil {
		state, reason = consent.Error, "undelivered"
	}
	p, w, err := r.update(ctx, asked.ID(), func(p *Permission) (write, error) {
		if p.Nonce != asked.Nonce || !p.AskAt.Equal(held) {
			return leave, nil
		}
		if p.State == consent.Pending {
			p.State = state
		}
		p.AskAt = r.nextRequest(p, failure != nil)
		return save, nil
	})
	r.report(ctx, p, w, reason, failure)
	return err
}

// nextRequest returns when to ask again after a request, or the zero time.
func (r *Relay) nextRequest(p *Permission, failed bool) time.Time {
	now, renewal := r.now(), p.Expires.Add(-r.config.AnswerWithin)
	switch {
	case p.State != consent.Granted:
		return time.Time{}
	case renewal.After(now):
		return renewal
	case failed:
		return now.Add(max(r.config.AnswerWithin/renewalTries, lease))
	}
	return time.Time{}
}

// send treats every response but 2xx as a failure to deliver, and none as an answer.
func (r *Relay) send(ctx context.Context, req sipmsg.Outgoing) (sipmsg.Response, error) {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	res, err := r.sender.Send(ctx, req)
	if err != nil {
		return nil, fmt.Errorf("relay: sending %s: %w", req.Method, err)
	}
	if res.Code()/100 != 2 {
		return nil, fmt.Errorf("relay: %s was answered with %d %.64q", req.Method, res.Code(), res.Reason())
	}
	return res, nil
}

// secure returns the SIPS form of a SIP URI.
func secure(u sipmsg.URI) (sipmsg.URI, error) {
	if u.Scheme() == "sips" {
		return u, nil
	}
	_, rest, _ := strings.Cut(u.WithoutParam("transport").String(), ":")
	return sipmsg.ParseURI("sips:" + rest)
}
