package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"strings"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/internal/adapter/digestauth"
	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/sipmsg"
)

// route puts the relay in front of every method.
func (s *service) route(trust sipmsg.Trust) error {
	domain, err := sipmsg.ParseURI("sip:" + s.domain)
	if err != nil {
		return inFlag("-domain", err)
	}
	s.realm = domain.Host()
	roots, err := s.peerRoots()
	if err != nil {
		return inFlag("-tls-roots", err)
	}
	config := proxy.Config{
		Strays: sipmsg.FilterFunc(s.filter), Host: s.publicHost, Keys: s.keys, Trusted: trust.Networks, Local: s.loopback, Logger: s.logger,
		TLS: func() *tls.Config { return &tls.Config{RootCAs: roots} }, Withhold: s.isOwnDigest,
	}
	if !s.next.IsZero() {
		config.Next = []sipmsg.URI{s.next}
	}
	s.proxy, err = proxy.New(s.sockets, sipmsg.FilterFunc(s.handle), config)
	return inFlag("-next", err)
}

// handle takes each request outside a dialog.
func (s *service) handle(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	verdict, err := s.filter(ctx, req)
	if err != nil || verdict.Action != sipmsg.Pass {
		return verdict, err
	}
	if ctx = cmp.Or(verdict.Context, ctx); req.Method() == "INVITE" {
		out, targets, err := s.callees(ctx, req)
		if err != nil {
			return sipmsg.Answered(s.errorReply(err), "error"), nil
		}
		if len(targets) > 0 {
			return proxy.Fork(ctx, out, targets), nil
		}
	}
	return sipmsg.Answered(s.answer(ctx, req), "served"), nil
}

// isOwnDigest keeps a digest for this domain from the callee, who could guess the password from it
// at leisure.
func (s *service) isOwnDigest(authorization string) bool {
	c, ok := digestauth.ParseCredentials(authorization)
	return ok && strings.EqualFold(c.Realm, s.realm)
}

func (s *service) errorReply(err error) sipmsg.Reply {
	s.logger.Error("request not served", "error", err)
	if errors.Is(err, relay.ErrUnavailable) {
		return s.relay.ErrorReply(err)
	}
	return sipmsg.ErrorReply(err)
}

func (s *service) answer(ctx context.Context, req sipmsg.Request) sipmsg.Reply {
	offer := []sipmsg.Header{
		{Name: "Allow", Value: "INVITE, ACK, CANCEL, BYE, OPTIONS, MESSAGE, REGISTER, PUBLISH, SUBSCRIBE"},
		{Name: "Allow-Events", Value: consent.EventPackage},
		{Name: "Supported", Value: consent.OptionMessageList + ", " + consent.OptionInviteList},
	}
	switch req.Method() {
	case "MESSAGE":
		return s.message(ctx, req)
	case "REGISTER":
		user, err := s.relay.Authenticate(ctx, req)
		if err != nil {
			return s.relay.ErrorReply(err)
		}
		return s.box.Register(req, user)
	case "INVITE":
		callee, _ := sipmsg.Callee(req) // The relay has read it.
		if _, isList := relay.FromContext(ctx); isList || s.users.contains(callee) {
			return sipmsg.Reply{Code: 480, Reason: "Temporarily Unavailable"}
		}
		return sipmsg.Reply{Code: 404, Reason: "Not Found"}
	case "PUBLISH":
		return sipmsg.Reply{Code: 404, Reason: "Not Found"}
	case "SUBSCRIBE":
		return sipmsg.Reply{Code: 489, Reason: "Bad Event", Headers: offer}
	case "OPTIONS":
		return sipmsg.Reply{Code: 200, Reason: "OK", Headers: offer}
	}
	return sipmsg.Reply{Code: 405, Reason: "Method Not Allowed", Headers: offer}
}

// message sends a MESSAGE to the recipients who agreed, or else to its user's mailbox.
func (s *service) message(ctx context.Context, req sipmsg.Request) sipmsg.Reply {
	t, _, err := s.delivery(ctx, req)
	if err != nil {
		return s.errorReply(err)
	}
	if len(t.Recipients) == 0 {
		if verdict, err := s.box.Filter(ctx, req); err != nil {
			return sipmsg.ErrorReply(err)
		} else if verdict.Action == sipmsg.Answer {
			return verdict.Reply
		}
	}
	return s.relay.Forward(ctx, req)
}

// callees returns the INVITE to pass on, if that is not req, and where to: the recipients who agreed, and the callee's
// own phone.
func (s *service) callees(ctx context.Context, req sipmsg.Request) (out *sipmsg.RawRequest, targets []proxy.Target, err error) {
	callee, _ := sipmsg.Callee(req) // The relay has read it.
	if contact, online := s.box.Contact(callee); online {
		targets = append(targets, proxy.Target{URI: contact.String()})
	}
	t, found, err := s.delivery(ctx, req)
	if !found {
		return nil, targets, err
	}
	for _, to := range t.Recipients {
		trigger, err := to.Trigger.Header()
		if err != nil {
			return nil, nil, err
		}
		if contact, online := s.box.Contact(to.URI.Identity()); online {
			to.URI = contact
		} else if s.next.IsZero() && s.users.contains(to.URI.Identity()) {
			continue
		}
		targets = append(targets, proxy.Target{URI: to.URI.String(), Headers: []sipmsg.Header{trigger}})
	}
	if out, err = proxy.WithBody(req, t.Body); err != nil {
		return nil, nil, err
	}
	return out, targets, t.Describe(out)
}
