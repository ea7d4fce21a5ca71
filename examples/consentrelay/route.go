package main

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// route puts the relay in front of every method.
func (s *service) route(trust sipmsg.Trust) (err error) {
	config := proxy.Config{UDP: s.node.Addr, TCP: s.node.Addr, Host: s.publicHost, Trust: trust, Logger: s.logger}
	config.TLS, _ = netip.ParseAddrPort(s.tlsAddr) // zero without -tls
	if s.proxy, err = proxy.New(s.node.UA, s.next, config); err != nil {
		return inFlag("-next", err)
	}
	domain, err := sipmsg.ParseURI("sip:" + s.domain)
	if err != nil {
		return inFlag("-domain", err)
	}
	s.realm = domain.Host()
	handler, err := sipgomsg.NewHandler(sipmsg.FilterFunc(s.filter), s.handle, sipgomsg.HandlerConfig{Logger: s.logger})
	s.node.Server.OnNoRoute(handler)
	return err
}

// handle takes the requests that the relay passes.
func (s *service) handle(ctx context.Context, req *sip.Request, tx sip.ServerTransaction) {
	view := sipgomsg.Wrap(req, tx)
	if !sipmsg.OutsideDialog(view) {
		s.proxy.Forward(ctx, s.withoutCredentials(req), tx) // It refuses a dialog that it did not see begin.
		return
	}
	if req.IsInvite() {
		out, targets, err := s.callees(ctx, req)
		if err != nil {
			s.respond(req, tx, s.errorReply(err))
			return
		}
		if len(targets) > 0 {
			s.proxy.Fork(ctx, s.withoutCredentials(out), tx, targets)
			return
		}
	}
	s.respond(req, tx, s.answer(ctx, view))
}

// withoutCredentials keeps a digest for this domain from the callee, who could guess the password
// from it at leisure.
func (s *service) withoutCredentials(req *sip.Request) *sip.Request {
	all := sipgomsg.Wrap(req, nil).Values("Authorization")
	others := slices.DeleteFunc(slices.Clone(all), func(value string) bool {
		c, err := digest.ParseCredentials(value)
		return err == nil && strings.EqualFold(c.Realm, s.realm)
	})
	if len(others) == len(all) {
		return req
	}
	out := req.Clone()
	sipgomsg.Wrap(out, nil).RemoveHeader("Authorization")
	for _, value := range others {
		out.AppendHeader(sip.NewHeader("Authorization", value))
	}
	return out
}

func (s *service) errorReply(err error) sipmsg.Reply {
	s.logger.Error("request not served", "error", err)
	if errors.Is(err, relay.ErrUnavailable) {
		return s.relay.ErrorReply(err)
	}
	return sipmsg.ErrorReply(err)
}

func (s *service) respond(req *sip.Request, tx sip.ServerTransaction, reply sipmsg.Reply) {
	if err := sipgomsg.Respond(req, tx, reply); err != nil {
		s.logger.Debug("no response sent", "error", err)
	}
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

// callees returns the INVITE to pass on, and where to: the recipients who agreed, and the callee's
// own phone.
func (s *service) callees(ctx context.Context, req *sip.Request) (out *sip.Request, targets []proxy.Target, err error) {
	out = req.Clone()
	edit := sipgomsg.Wrap(out, nil)
	callee, _ := sipmsg.Callee(edit) // The relay has read it.
	if contact, online := s.box.Contact(callee); online {
		targets = append(targets, proxy.Target{URI: contact.String()})
	}
	t, found, err := s.delivery(ctx, edit)
	if !found {
		return out, targets, err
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
	out.SetBody(t.Body)
	return out, targets, t.Describe(edit)
}
