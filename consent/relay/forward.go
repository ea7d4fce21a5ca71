package relay

import (
	"context"
	"crypto/rand"
	"slices"
	"strconv"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

// Forward is a list service for MESSAGE (RFC 5365, Section 7). Give it a request that
// [Relay.Filter] passed, with the verdict's context, and send the reply that it returns: 202 once
// a copy for each recipient waits for [Relay.Run], 404 if the target has no list, 480 if nobody on
// it has agreed, 503 past Config.MaxForwarding. Copies are sent once and are not stored.
func (r *Relay) Forward(ctx context.Context, req sipmsg.Request) sipmsg.Reply {
	t, found := FromContext(ctx)
	hops := hopsLeft(req)
	switch {
	case req.Method() != "MESSAGE":
		return sipmsg.Reply{Code: 405, Reason: "Method Not Allowed", Headers: []sipmsg.Header{{Name: "Allow", Value: "MESSAGE"}}}
	case !found:
		return sipmsg.Reply{Code: 404, Reason: "Not Found"}
	case len(t.Recipients) == 0:
		return sipmsg.Reply{Code: 480, Reason: "Temporarily Unavailable"}
	case hops == 0:
		return sipmsg.Reply{Code: 483, Reason: "Too Many Hops"}
	case r.asksList(req, t):
		return sipmsg.Reply{Code: 403, Reason: "A List Cannot Consent"}
	}
	copies, err := messageCopies(req, t, hops-1)
	if err != nil {
		return sipmsg.ErrorReply(err)
	}
	if !r.forwarding.TryAcquire(int64(len(copies))) {
		r.config.Logger.WarnContext(ctx, "message not forwarded", "recipients", len(copies), "MaxForwarding", r.config.MaxForwarding)
		return unavailable("").Reply
	}
	for _, c := range copies {
		r.outbox <- c // The semaphore has kept room for it.
	}
	return sipmsg.Reply{Code: 202, Reason: "Accepted"}
}

// asksList reports whether the request asks a list for permission, which any one member could
// then grant for all.
func (r *Relay) asksList(req sipmsg.Request, t Delivery) bool {
	_, asks, _ := r.config.Parser.Message.FindPart(req, consent.DocumentType) // The filter has read the body.
	return asks && slices.ContainsFunc(t.Recipients, func(to Recipient) bool { return !to.binding })
}

// hopsLeft is carried from a request to its copies, so that a loop through other relays ends.
func hopsLeft(req sipmsg.Request) int {
	const usual = 70
	value, _ := sipmsg.Single(req, "Max-Forwards")
	if n, err := strconv.ParseUint(value, 10, 8); err == nil {
		return min(int(n), usual)
	}
	return usual
}

func messageCopies(req sipmsg.Request, t Delivery, hops int) ([]sipmsg.Outgoing, error) {
	from, err := sipmsg.From(req)
	if err != nil {
		return nil, err
	}
	shared := append(slices.Clone(t.Headers), sipmsg.Header{Name: "Max-Forwards", Value: strconv.Itoa(hops)})
	// Earlier triggers travel on, so that each relay on the way can tell a loop.
	for _, name := range []string{"Trigger-Consent", "Subject", "Date", "Expires", "Privacy"} {
		for _, value := range req.Values(name) {
			shared = append(shared, sipmsg.Header{Name: name, Value: value})
		}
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

func (r *Relay) deliver(ctx context.Context, message sipmsg.Outgoing) {
	defer r.forwarding.Release(1)
	if err := r.send(ctx, message); err != nil {
		r.config.Logger.InfoContext(ctx, "message not delivered", "recipient", message.URI, "error", err)
	}
}
