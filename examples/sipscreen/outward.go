package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/server/reload"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

type partnerOptions struct {
	viprRoutes string
	viprPeers  map[string]sipmsg.URI // by domain
}

func (o *options) registerPartners(flags *flag.FlagSet) {
	o.viprPeers = map[string]sipmsg.URI{}
	flags.StringVar(&o.viprRoutes, "vipr-routes", "", "send outward calls to the numbers in `FILE` to their domains, by mutual TLS with the ticket")
	flags.Func("vipr-peer", "reach a domain of -vipr-routes at an address, as `DOMAIN=HOST:PORT`; repeatable (default: by DNS)", func(text string) error {
		domain, addr, _ := strings.Cut(text, "=")
		uri, err := sipmsg.ParseURI("sip:" + addr + ";transport=tls")
		if err != nil || domain == "" {
			return errors.New("not a pair such as example.net=192.0.2.7:5061")
		}
		o.viprPeers[strings.ToLower(strings.TrimSuffix(domain, "."))] = uri
		return nil
	})
}

func (o *options) validatePartners() error {
	if o.viprRoutes != "" && o.outbound.IsZero() {
		return errors.New("-vipr-routes needs -outbound, for the calls that no partner takes")
	}
	return nil
}

// outwardFilter returns the filter for the PBX's own requests, which are not screened.
func (s *screen) outwardFilter() (sipmsg.Filter, error) {
	routes := func() *vipr.Routes { return nil }
	if s.viprRoutes != "" {
		var err error
		if routes, err = reload.Value(&s.files, "-vipr-routes", func() (*vipr.Routes, error) { return vipr.LoadRoutes(s.viprRoutes, vipr.RoutesConfig{}) }); err != nil {
			return nil, err
		}
	}
	return sipmsg.FilterFunc(func(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		if req.Method() == "OPTIONS" && s.outbound.IsZero() {
			return pong(), nil
		}
		if req.Method() == "INVITE" {
			if attempt, err := s.guard.Outward(ctx, req); err == nil { // a caller whom we cannot read may still call
				ctx = sipmsg.WithAttempt(ctx, &attempt)
			}
		}
		for _, filter := range s.outward {
			verdict, err := filter.Filter(ctx, req)
			if err != nil {
				s.logger.ErrorContext(ctx, "an outward request goes on unexamined", "error", err)
			} else if verdict.Action != sipmsg.Pass {
				return verdict, nil
			}
			ctx = cmp.Or(verdict.Context, ctx)
		}
		if partner, found := s.partnerFor(req, routes()); found {
			ctx = proxy.Prefer(ctx, partner)
		}
		return sipmsg.Verdict{Action: sipmsg.Pass, Reason: "outward", Context: ctx}, nil
	}), nil
}

// partnerFor returns the ViPR route for a call, if routes has one.
func (s *screen) partnerFor(req sipmsg.Request, routes *vipr.Routes) (proxy.Target, bool) {
	if routes == nil || req.Method() != "INVITE" {
		return proxy.Target{}, false
	}
	callee, _ := s.trusted.Callee(req) // one that cannot be read has no route
	route, found := routes.Lookup(callee.String())
	if !found {
		return proxy.Target{}, false
	}
	byDNS, err := sipmsg.ParseURI(fmt.Sprintf("sip:%s;transport=tls", route.Domain))
	return proxy.Target{
		URI: route.URI(), Hop: cmp.Or(s.viprPeers[route.Domain], byDNS), Name: route.Domain,
		Headers: []sipmsg.Header{{Name: vipr.HeaderName, Value: route.Ticket.Value}},
	}, err == nil
}
