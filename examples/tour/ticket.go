package main

import (
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"strings"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/vipr"
)

const (
	calledDomain  = "example.net"
	callingDomain = "partner.example.com"
	grantedNumber = "+12025550100"
	otherNumber   = "+12025550199"
)

// ticketChecked is Sections 3 and 4 of the ViPR draft, between two domains on mutual TLS.
func ticketChecked(ctx context.Context, s *stage) error {
	keys, err := vipr.NewKeyring(vipr.KeyringConfig{})
	if err != nil {
		return err
	}
	trunk, err := openTrunk(ctx, s, keys)
	if err != nil {
		return err
	}
	ticket, err := keys.Issue(vipr.Grant{Number: grantedNumber, GrantedTo: callingDomain, GrantingDomain: calledDomain})
	if err != nil {
		return err
	}
	if err := errors.Join(s.save("ticket.txt", []byte(ticket.Value+"\n")), s.save("vipr-keys.txt", keys.Export())); err != nil {
		return err
	}
	s.note("%s gives %s a ticket for %s.", calledDomain, callingDomain, grantedNumber)
	if err := trunk.call(ctx, 200, ticket.Value); err != nil {
		return err
	}

	s.note("The partner changes the number in the ticket to %s, and calls that.", otherNumber)
	encoding := base64.URLEncoding.WithPadding('.')
	raw, err := encoding.DecodeString(ticket.Value)
	if err != nil {
		return err
	}
	return trunk.call(ctx, 403, encoding.EncodeToString([]byte(strings.Replace(string(raw), grantedNumber, otherNumber, 1))))
}

// A trunk is the partner's way to the called domain's border.
type trunk struct {
	partner *party
	routes  *vipr.Routes
	border  string
}

func openTrunk(ctx context.Context, s *stage, keys *vipr.Keyring) (*trunk, error) {
	partner, err := s.party(callingDomain, sipgo.WithUserAgenTLSConfig(&tls.Config{
		Certificates: []tls.Certificate{s.ca.TLS(callingDomain)},
		RootCAs:      s.ca.Pool(),
		ServerName:   calledDomain,
	}))
	if err != nil {
		return nil, err
	}
	called, err := s.party(calledDomain)
	if err != nil {
		return nil, err
	}
	border, err := vipr.NewBorder(keys, vipr.BorderConfig{Observe: func(_ context.Context, e vipr.Event) {
		s.note("TLS shows %s. The border logs: %s.", strings.Join(e.Call.Peer, ", "), e.Reason)
	}})
	if err != nil {
		return nil, err
	}
	called.Server.OnInvite(sipgomsg.Protect(border, respond(200, "OK")))
	addr, err := called.ListenTLS("127.0.0.1:0", &tls.Config{
		Certificates: []tls.Certificate{s.ca.TLS(calledDomain)},
		ClientCAs:    s.ca.Pool(),
		ClientAuth:   tls.RequireAndVerifyClientCert,
	})
	if err != nil {
		return nil, err
	}
	s.start(ctx, partner, called)
	routes, err := vipr.NewRoutes(vipr.RoutesConfig{})
	if err != nil {
		return nil, err
	}
	return &trunk{partner: partner, routes: routes, border: addr}, nil
}

// call learns a ticket as a route, and calls its number.
func (t *trunk) call(ctx context.Context, code int, ticket string) error {
	route, err := t.routes.Add(calledDomain, ticket)
	if err != nil {
		return err
	}
	invite := t.partner.request(sip.INVITE, "alice", sip.Uri{Scheme: "sip", User: route.Ticket.Number, Host: route.Domain})
	invite.From().Address.Host = callingDomain
	invite.SetTransport("TLS")
	invite.SetDestination(t.border) // in place of a DNS lookup
	if _, err := t.routes.Attach(sipgomsg.Wrap(invite, nil)); err != nil {
		return err
	}
	_, err = t.partner.expect(ctx, code, invite)
	return err
}
