package main

import (
	"context"
	"crypto/tls"
	"database/sql"
	"errors"
	"log/slog"
	"net/http"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/internal/server/certwatch"
	"github.com/sipguard/sipguard/internal/server/httpserver"
	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/server/statedir"
	"github.com/sipguard/sipguard/internal/server/stirflags"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

type service struct {
	*options
	logger *slog.Logger

	state     *statedir.Dir
	keys      *seal.Keyring
	httpsCert atomic.Pointer[tls.Certificate]
	tlsCert   atomic.Pointer[tls.Certificate]
	users     directory
	db        *sql.DB
	store     *sqlstore.Store

	certificates *certwatch.Watch
	authorities  *stirflags.Authorities // nil without -stir-roots
	events       *prometheus.CounterVec

	sockets  *sipnode.Sockets
	loopback *proxy.Loopback
	node     *sipnode.Node // sends our own requests, through the proxy
	web      *httpserver.Server
	baseURL  string
	realm    string

	relay *relay.Relay
	lists *xcap.Server
	box   *mailbox.Mailbox
	proxy *proxy.Proxy
}

func (s *service) assemble(ctx context.Context) error {
	s.events = newEventCounter()
	trust, err := s.newTrust(ctx)
	if err != nil {
		return err
	}
	network, err := sipgomsg.NewSender(s.node.Client, sipgomsg.SenderConfig{Proxy: s.next})
	if err != nil {
		return inFlag("-next", err)
	}
	s.box, err = mailbox.New(network, s.users.contains, mailbox.Config{
		Store: s.store.Mailbox(), Keys: s.keys, Forward: true, Plan: trust.Plan, Logger: s.logger,
		Revoked: func(ctx context.Context, out sipmsg.Outgoing) (bool, error) { return s.relay.Revoked(ctx, out) }, // the relay is made next
	})
	if err != nil {
		return err
	}
	// A proxy in front knows where the users are, and sends back what it wants kept.
	sender := sipmsg.Sender(network)
	if s.next.IsZero() {
		sender = s.box.Sender(network)
	}
	if s.relay, err = relay.New(s.domain, s.store, s.keys, sender, s.relayConfig(trust)); err != nil {
		return err
	}
	s.lists, err = xcap.New(s.relay, s.domain, xcap.BasicAuth(s.domain, s.users.check),
		xcap.Config{Store: s.store.Documents(), Reserved: s.users.contains, MaxEntries: s.maxMembers, Logger: s.logger})
	if err != nil {
		return err
	}
	return s.route(trust)
}

func (s *service) newTrust(ctx context.Context) (trust sipmsg.Trust, err error) {
	trust.Networks = s.trust
	if s.country != "" {
		if trust.Plan, err = dialplan.New(s.country); err != nil {
			return sipmsg.Trust{}, inFlag("-country", err)
		}
	}
	if s.stirRoots == "" {
		return trust, nil
	}
	fetching := fetch.Config{Allow: s.fetchAllow}
	if s.fetchRoots != "" {
		if fetching.TLSRoots, err = fetch.LoadRoots(s.fetchRoots); err != nil {
			return sipmsg.Trust{}, inFlag("-fetch-roots", err)
		}
	}
	source, err := fetch.New(fetching)
	if err != nil {
		return sipmsg.Trust{}, err
	}
	verifying := stir.VerifierConfig{Chains: fetch.ChainsConfig{Source: source}, Plan: trust.Plan}
	if s.authorities, err = s.stirCRLs.Load(ctx, s.stirRoots, verifying, s.logger); err != nil {
		return sipmsg.Trust{}, err
	}
	trust.STIR = s.authorities.Verifier
	return trust, nil
}

func (s *service) relayConfig(trust sipmsg.Trust) relay.Config {
	config := relay.Config{
		Trust: trust, Accounts: &s.users, MD5First: s.md5First, Logger: s.logger, Observe: s.count,
		BaseURL: s.baseURL + "/consent", Contact: "sip:" + s.sipAddr(),
		Owner: func(ctx context.Context, target sipmsg.Identity) (sipmsg.Identity, bool, error) {
			if s.users.contains(target) {
				return sipmsg.Identity{}, false, nil // An older list of that name gives its owner no say.
			}
			return s.lists.Owner(ctx, target)
		},
		RenewAfter: s.renewAfter, AnswerWithin: s.answerWithin,
		MaxAsks: s.maxAsks, MaxAdditions: s.maxAdditions, MaxPending: s.maxPending,
		MaxRecipients: s.maxMembers, MaxForwarding: 10 * max(s.maxMembers, 1000),
	}
	if s.routability {
		config.ReturnRoutability = func(recipient sipmsg.URI) bool { return recipient.Scheme() != "tel" }
	}
	return config
}

// start serves until ctx ends. The sockets close last, so that ringing calls can still be cancelled.
func (s *service) start(ctx context.Context, group *errgroup.Group) {
	sockets, closeSockets := context.WithCancel(context.WithoutCancel(ctx))
	s.node.Start(sockets, group)
	group.Go(func() error { return s.proxy.Serve(sockets) })
	group.Go(func() error {
		defer closeSockets()
		return errors.Join(s.relay.Run(ctx), s.proxy.Close())
	})
	group.Go(func() error { return s.lists.Run(ctx) })
	group.Go(func() error { return s.box.Run(ctx) })

	mux := http.NewServeMux()
	mux.Handle("/xcap-root/", s.lists)
	mux.Handle("/consent/", s.relay)
	group.Go(func() error { return s.web.Serve(ctx, mux) })
}
