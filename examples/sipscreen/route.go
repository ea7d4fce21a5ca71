package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/stateless"
	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/redirect"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

type routeOptions struct {
	nexts, outbounds []sipmsg.URI
	next, outbound   sipmsg.URI // the first of each
	nextByVia        bool
	redirect         sipmsg.URI
	tlsRoots         string

	admit      sipmsg.Networks
	rate       float64
	maxPending int
}

func (o *options) registerRoute(flags *flag.FlagSet) {
	flags.Func("next", "proxy what passes to `URI`; repeatable, and tried in order (default: answer 302)", addHop(&o.nexts, &o.next))
	flags.Func("outbound", "send the requests of a -next to `URI`, unscreened; repeatable, and tried in order (default: refuse them)", addHop(&o.outbounds, &o.outbound))
	flags.BoolVar(&o.nextByVia, "next-by-via", false, "know a -next by its address and the port in its Via, whichever port it sends from")
	flags.TextVar(&o.redirect, "redirect", sipmsg.URI{}, "point the 302's Contact at the host of `URI` (default: the Request-URI)")
	flags.StringVar(&o.tlsRoots, "tls-roots", "", "trust the roots in `PEM` when calling by TLS (default: the system's and the development CA)")
	flags.Var(&o.admit, "admit", "let only this `CIDR`, -trust and -next send; repeatable (default: anyone)")
	flags.Float64Var(&o.rate, "rate", 0, "ban for a minute an untrusted source of more than `N` new requests a second (default: no limit)")
	flags.IntVar(&o.maxPending, "max-pending", 20_000, "answer new calls with 503 while `N` requests await their answer")
}

func addHop(hops *[]sipmsg.URI, first *sipmsg.URI) func(string) error {
	return func(text string) error {
		var uri sipmsg.URI
		if err := uri.UnmarshalText([]byte(text)); err != nil || uri.IsZero() {
			return err
		}
		*hops = append(*hops, uri)
		*first = (*hops)[0]
		return nil
	}
}

func (o *options) validateRoute() error {
	switch {
	case !(o.rate >= 0):
		return fmt.Errorf("-rate is %v, not 0 or more", o.rate)
	case o.maxPending < 1:
		return fmt.Errorf("-max-pending is %d, not 1 or more", o.maxPending)
	case !o.outbound.IsZero() && o.next.IsZero():
		return errors.New("-outbound needs -next, whose requests it is for")
	}
	return nil
}

// route puts the Guard in front of every method, and says where the requests go that pass.
func (s *screen) route() (err error) {
	config, filter := s.talk.proxy, s.filter()
	config.Next, config.Outbound, config.Watch, config.Host, config.Keys = s.nexts, s.outbounds, true, s.publicHost, s.keys
	config.Trusted, config.Admit, config.Rate, config.MaxPending = s.trust, s.admit, s.rate, s.maxPending
	config.NextByVia, config.Emergency, config.Learner, config.Logger = s.nextByVia, s.emergency, s.guard, s.logger
	if s.next.IsZero() {
		if filter, err = redirect.New(s.answeringPings(filter), s.redirect); err != nil {
			return inFlag("-redirect", err)
		}
	} else if err := s.setUpProxying(&config); err != nil {
		return err
	}
	if s.talk.intercept != nil {
		config.Local = s.loopback
	}
	if s.proxy, err = proxy.New(s.sockets, filter, config); err != nil {
		return inFlag("-next, -outbound or -public-sip", err)
	}
	s.closers = append(s.closers, s.proxy.Close)
	s.meters.watch(s.proxy, s.nexts)
	return s.serveOwnCalls()
}

func (s *screen) setUpProxying(config *proxy.Config) (err error) {
	if len(s.admit) == 0 {
		s.logger.Warn("the proxy is open to all, and the PBX may take anyone for its carrier: set -admit, or have the PBX check X-AUTH-IP")
	}
	if config.Outward, err = s.outwardFilter(); err != nil {
		return err
	}
	// Several nodes may share the folder, but not an address.
	config.DialogFile = s.state.Path("dialogs-" + strings.NewReplacer(":", "-", "[", "", "]", "").Replace(s.sockets.Addr.String()) + ".state")
	config.TLS, err = s.clientConfig()
	return err
}

// serveOwnCalls gives sipgo the calls that the proxy has found to be ours to answer.
func (s *screen) serveOwnCalls() error {
	if s.talk.intercept == nil {
		return nil
	}
	judged := sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		if verdict, ok := s.proxy.Verdict(req); ok {
			return verdict, nil
		}
		return sipmsg.Answered(sipmsg.Reply{Code: 481, Reason: stateless.NoSuchCall}, "unknown dialog"), nil
	})
	config := s.talk.handler
	config.Logger = s.logger
	handler, err := sipgomsg.NewHandler(judged, func(context.Context, *sip.Request, sip.ServerTransaction) {}, config) // none passes
	if err == nil {
		s.node.Server.OnNoRoute(s.talk.intercept(handler))
	}
	return err
}

// answeringPings answers 200 to a keep-alive that next passes, where there is no PBX to do so.
func (s *screen) answeringPings(next sipmsg.Filter) sipmsg.Filter {
	return sipmsg.FilterFunc(func(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		verdict, err := next.Filter(ctx, req)
		if verdict.Action == sipmsg.Pass && (isPing(req) || req.Method() == "OPTIONS" && s.trusted.Includes(req)) {
			return pong(), nil
		}
		return verdict, err
	})
}

func pong() sipmsg.Verdict {
	return sipmsg.Answered(sipmsg.Reply{Code: 200, Reason: "OK"}, "keep-alive")
}
