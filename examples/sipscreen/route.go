package main

import (
	"context"
	"net/netip"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// route puts the Guard in front of every method, and says where the requests go that pass.
func (s *screen) route() error {
	// Without a proxy no dialog leads through here, so every To tag is false.
	next, known := sipgomsg.Handler(s.redirect), func(sipmsg.Request) bool { return false }
	if !s.next.IsZero() {
		p, err := s.newProxy()
		if err != nil {
			return inFlag("-next", err)
		}
		next, known = p.Forward, p.Known
	}
	config := s.talk.handler
	config.Logger = s.logger
	handler, err := sipgomsg.NewHandler(sipmsg.KnownDialogs(known, s.filter()), next, config)
	if err != nil {
		return err
	}
	if s.talk.intercept != nil {
		handler = s.talk.intercept(handler)
	}
	s.node.Server.OnNoRoute(handler)
	return nil
}

func (s *screen) newProxy() (*proxy.Proxy, error) {
	config := s.talk.proxy
	config.UDP, config.TCP, config.Host = s.node.Addr, s.node.Addr, s.publicHost
	config.TLS, _ = netip.ParseAddrPort(s.tlsAddr) // zero without -tls
	config.Trust, config.Logger = s.trusted, s.logger
	p, err := proxy.New(s.node.UA, s.next, config)
	if err != nil {
		return nil, err
	}
	s.closers = append(s.closers, func() error {
		p.Close()
		return nil
	})
	s.meters.gauge("dialogs", "Dialogs that lead through the proxy.", p.Dialogs)
	return p, nil
}

// redirect tells an SBC that only asks to send the request where it was going.
func (s *screen) redirect(_ context.Context, req *sip.Request, tx sip.ServerTransaction) {
	var reply sipmsg.Reply
	switch view := sipgomsg.Wrap(req, tx); {
	case req.IsAck():
		return
	case req.IsCancel(): // sipgo has taken those that match a transaction
		reply = sipmsg.Reply{Code: 481, Reason: "Call/Transaction Does Not Exist"}
	case isPing(view):
		reply = sipmsg.Reply{Code: 200, Reason: "OK"}
	default:
		uri, err := sipmsg.ParseURI(view.RequestURI())
		reply = sipmsg.Reply{Code: 302, Reason: "Moved Temporarily", Headers: []sipmsg.Header{{Name: "Contact", Value: sipmsg.Address{URI: uri}.String()}}}
		if err != nil {
			reply = sipmsg.ErrorReply(err)
		}
	}
	if err := sipgomsg.Respond(req, tx, reply); err != nil {
		s.logger.Debug("no response sent", "error", err)
	}
}
