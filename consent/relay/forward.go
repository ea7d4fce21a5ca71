package relay

import (
	"context"
	"crypto/rand"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/internal/hops"
	"github.com/sipguard/sipguard/sipmsg"
)

// Forward is a list service for MESSAGE (RFC 5365, Section 7). Give it a request that
// [Relay.Filter] passed, with the verdict's context, and send the reply that it returns: 202 once
// a copy for each recipient waits for [Relay.Run], 404 if the target has no list, 480 if nobody on
// it has agreed, 503 past the list's share of Config.MaxForwarding or once Run has been stopped.
//
// A recipient gets a list's messages one at a time, in the order of their calls to Forward. Copies
// are sent once and are not stored, and one that has had to wait is not sent if it is
// [Relay.Revoked] by then. Config.Observe is told of each that fails.
func (r *Relay) Forward(ctx context.Context, req sipmsg.Request) sipmsg.Reply {
	t, left := translationIn(ctx), hops.Left(req)
	switch {
	case req.Method() != "MESSAGE":
		return sipmsg.Reply{Code: 405, Reason: "Method Not Allowed", Headers: []sipmsg.Header{{Name: "Allow", Value: "MESSAGE"}}}
	case t == nil:
		return sipmsg.Reply{Code: 404, Reason: "Not Found"}
	case len(t.Recipients) == 0:
		return sipmsg.Reply{Code: 480, Reason: "Temporarily Unavailable"}
	case left == 0:
		return sipmsg.Reply{Code: 483, Reason: "Too Many Hops"}
	case r.asksList(req, t.Delivery):
		return sipmsg.Reply{Code: 403, Reason: "A List Cannot Consent"}
	}
	copies, err := messageCopies(req, t.Delivery, left-1)
	if err != nil {
		return sipmsg.ErrorReply(err)
	}
	parcels := t.parcels(copies)
	if !r.forwarding.take(parcels[0].share, len(parcels)) {
		r.config.Logger.WarnContext(ctx, "message not forwarded", "target", t.target.String(), "recipients", len(parcels), "MaxForwarding", r.config.MaxForwarding)
		return unavailable("").Reply
	}
	if !r.outbox.post(parcels) {
		for _, p := range parcels {
			r.forwarding.release(p.share)
		}
		return unavailable("").Reply
	}
	return sipmsg.Reply{Code: 202, Reason: "Accepted"}
}

// asksList reports whether the request asks a list for permission, which any one member could
// then grant for all.
func (r *Relay) asksList(req sipmsg.Request, t Delivery) bool {
	_, asks, _ := r.config.Parser.Message.FindPart(req, consent.DocumentType) // The filter has read the body.
	return asks && slices.ContainsFunc(t.Recipients, r.isMember)
}

// parcels labels each recipient's copy. All count against the share of the first one's owner.
func (t *translation) parcels(copies []sipmsg.Outgoing) []parcel {
	parcels, target, now := make([]parcel, len(copies)), t.target.Clone(), time.Now()
	for i, to := range t.Recipients {
		p := &parcels[i]
		p.Outgoing, p.key, p.accepted = copies[i], Key{Target: target, Recipient: to.URI.Identity()}, now
		if held := heldBy(t.permissions, p.key.Recipient); len(held) > 0 {
			p.owner = held[0].Owner
		}
		p.share = share{parcels[0].owner, target}
	}
	return parcels
}

func messageCopies(req sipmsg.Request, t Delivery, hopsLeft int) ([]sipmsg.Outgoing, error) {
	from, err := sipmsg.From(req)
	if err != nil {
		return nil, err
	}
	shared := append(slices.Clone(t.Headers), sipmsg.Header{Name: "Max-Forwards", Value: strconv.Itoa(hopsLeft)})
	// Earlier triggers travel on, so that each relay on the way can tell a loop.
	for _, name := range []string{"Trigger-Consent", "Subject", "Date", "Expires", "Privacy"} {
		for _, value := range req.Values(name) {
			shared = append(shared, sipmsg.Header{Name: name, Value: value})
		}
	}
	for i := range shared { // The copies outlive the request, whose memory a stack may use again.
		shared[i].Value = strings.Clone(shared[i].Value)
	}
	body := slices.Clone(t.Body)
	copies := make([]sipmsg.Outgoing, len(t.Recipients))
	for i, to := range t.Recipients {
		header, err := to.Trigger.Header()
		if err != nil {
			return nil, err
		}
		if from.Params, err = from.Params.With("tag", rand.Text()); err != nil {
			return nil, err
		}
		headers := append([]sipmsg.Header{{Name: "From", Value: from.String()}, header}, shared...)
		copies[i] = sipmsg.Outgoing{Method: "MESSAGE", URI: to.URI.String(), Headers: headers, Body: body}
	}
	return copies, nil
}
