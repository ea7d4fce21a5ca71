package relay

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Delivery is where a request may go, and what it carries there.
type Delivery struct {
	// Recipients is empty if nobody on the target's list has agreed.
	Recipients []Recipient

	// Body is the request's body, without any list of recipients, and Headers describe it.
	Headers []sipmsg.Header
	Body    []byte
}

// LogValue leaves the body and the triggers out.
func (t Delivery) LogValue() slog.Value {
	return slog.GroupValue(slog.Int("recipients", len(t.Recipients)), slog.Int("bytes", len(t.Body)))
}

// A translation is a Delivery with the permissions that it rests on, in order of their recipients.
type translation struct {
	Delivery
	target      sipmsg.Identity
	permissions []Permission
}

// contentHeaders are the headers that describe a body.
func contentHeaders() []string {
	return []string{"Content-Type", "Content-Encoding", "Content-Language", "Content-Disposition"}
}

// Describe is for a proxy that has put Body into its copy of the request. It gives that copy
// Headers in place of its own, and takes out of Require the options that asked for a list service.
func (t Delivery) Describe(out sipmsg.Message) error {
	headers := slices.Clone(t.Headers)
	for _, tag := range sipmsg.Items(out, "Require") {
		if !strings.EqualFold(tag, consent.OptionInviteList) && !strings.EqualFold(tag, consent.OptionMessageList) {
			headers = append(headers, sipmsg.Header{Name: "Require", Value: tag})
		}
	}
	for _, name := range append(contentHeaders(), "Require") {
		out.RemoveHeader(name)
	}
	for _, h := range headers {
		if err := out.AddHeader(h.Name, h.Value); err != nil {
			return err
		}
	}
	return nil
}

func (r *Relay) translate(ctx context.Context, req sipmsg.Request, target sipmsg.Identity) (sipmsg.Verdict, *translation, error) {
	list, inside, err := r.config.Parser.FindRecipientList(req)
	if err != nil {
		return sipmsg.Verdict{}, nil, err
	}
	var t *translation
	var missing []sipmsg.URI
	if inside {
		t, missing, err = r.translateList(ctx, req, target, list)
	} else {
		for _, spelt := range spellings(r.config.Trust, target) {
			if t, err = r.translateStored(ctx, req, spelt); t != nil || err != nil {
				break
			}
		}
	}
	switch {
	case err != nil:
		return sipmsg.Verdict{}, nil, err
	case missing != nil:
		return sipmsg.Answered(consentNeeded(req, missing), "consent needed"), nil, nil
	case t == nil:
		return sipmsg.Passed("not a target"), nil, nil
	case r.loops(req, t.Recipients):
		return respond(482, "Loop Detected", "loop"), nil, nil
	}
	return sipmsg.Passed("translated"), t, nil
}

func (r *Relay) translateStored(ctx context.Context, req sipmsg.Request, target sipmsg.Identity) (*translation, error) {
	all, err := r.list(ctx, target)
	now := r.now()
	if err != nil || !slices.ContainsFunc(all, func(p Permission) bool { return p.Target == target && p.listed(now) }) {
		return nil, err
	}
	from, err := r.identify(ctx, req)
	if err != nil {
		return nil, err
	}
	if err := r.demandProof(ctx, from, all); err != nil {
		return nil, err
	}
	t := &translation{Delivery{Body: req.Body()}, target, all}
	for _, name := range contentHeaders() {
		for _, value := range req.Values(name) {
			t.Headers = append(t.Headers, sipmsg.Header{Name: name, Value: value})
		}
	}
	t.Recipients, err = r.members(all, from, target)
	return t, err
}

func (r *Relay) translateList(ctx context.Context, req sipmsg.Request, target sipmsg.Identity, list consent.RecipientList) (*translation, []sipmsg.URI, error) {
	switch n := len(list.Entries); {
	case n == 0:
		return nil, nil, fmt.Errorf("relay: %w list of recipients: it is empty", sipmsg.ErrMalformed)
	case n > r.config.MaxRecipients:
		return nil, nil, fmt.Errorf("relay: list of %d recipients is %w: MaxRecipients is %d", n, sipmsg.ErrTooLarge, r.config.MaxRecipients)
	}
	uris := make([]sipmsg.URI, len(list.Entries))
	for i, e := range list.Entries {
		uris[i] = e.URI
	}
	uris = r.distinct(uris)
	from, err := r.identify(ctx, req)
	if err != nil {
		return nil, nil, err
	}
	all, err := r.covering(ctx, from, target, uris)
	if err != nil {
		return nil, nil, err
	}
	if err := r.demandProof(ctx, from, all); err != nil {
		return nil, nil, err
	}
	agreed, missing, err := r.allOrNothing(all, from, target, uris)
	if err != nil || missing != nil {
		return nil, missing, err
	}
	t := &translation{Delivery{Recipients: agreed}, target, all}
	t.Headers, t.Body, err = list.Forward()
	return t, nil, err
}

// identify returns the sender as far as the request proves it, and else as From claims it.
func (r *Relay) identify(ctx context.Context, req sipmsg.Request) (sender, error) {
	ids, err := r.authenticate(ctx, req)
	if !errors.Is(err, ErrUnauthenticated) {
		return sender{ids, true, r.config.Trust}, err
	}
	from, err := sipmsg.From(req)
	if err != nil {
		return sender{}, err
	}
	return sender{ids: spellings(r.config.Trust, from.URI.Identity()), trust: r.config.Trust}, nil
}

// demandProof has a sender challenged who could gain a recipient by authenticating (RFC 5360,
// Section 5.4). One who has no account could not answer, and is treated as anyone else.
func (r *Relay) demandProof(ctx context.Context, from sender, all []Permission) error {
	gains := func(p Permission) bool { return p.State == consent.Granted && from.named(&p) }
	if from.proven || !slices.ContainsFunc(all, gains) {
		return nil
	}
	if known, err := r.hasAccount(ctx, from.ids[0].URI()); !known {
		return err
	}
	return ErrUnauthenticated
}

// consentNeeded names as many of the URIs as the transport can carry back. The client learns of
// the rest when it tries again.
func consentNeeded(req sipmsg.Request, missing []sipmsg.URI) sipmsg.Reply {
	// A stack may write its headers a little longer than sipmsg does.
	const room = sipmsg.MaxUDPBytes - 100
	for {
		reply := consent.NeededReply(missing...)
		if req.Origin().Transport.Reliable() || len(missing) == 1 {
			return reply
		}
		wire, err := reply.AppendTo(nil, req)
		if err != nil || len(wire) <= room {
			return reply
		}
		missing = missing[:max(1, len(missing)*room/len(wire))]
	}
}

// loops reports whether this relay has translated the request before. Lists that hold one another
// would multiply it without end, so the only second step is from a list to registered contacts.
func (r *Relay) loops(req sipmsg.Request, recipients []Recipient) bool {
	for _, value := range sipmsg.Items(req, "Trigger-Consent") {
		earlier, err := consent.ParseTrigger(value)
		if err != nil {
			continue
		}
		if l, ours := r.openLink(earlier.URI.User()); ours && len(recipients) > 0 && (l.flags&binding != 0 || slices.ContainsFunc(recipients, r.isMember)) {
			return true
		}
	}
	return false
}
