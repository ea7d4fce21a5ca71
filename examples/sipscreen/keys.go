package main

import (
	"crypto/tls"
	"errors"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sipguard/sipguard/internal/server/certwatch"
	"github.com/sipguard/sipguard/internal/server/statedir"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func (s *screen) openState() (err error) {
	if s.state, err = statedir.Open(s.options.state); err != nil {
		return inFlag("-state", err)
	}
	s.keys = seal.NewKeyring()
	return s.loadAndWatch("-state", func() error { return s.state.LoadKeyring(s.keys) })
}

// serverCertificate returns a function that gives the latest certificate of a TLS listener. One
// that is not valid stops the start, and at a reload leaves the old one in use.
func (s *screen) serverCertificate(flag string, files statedir.PairFlags) (func() *tls.Certificate, error) {
	watch := s.certificates()
	return watch.Latest(flag), s.loadAndWatch(flag, func() error {
		pair, err := files.Load(s.state.TLS)
		if err == nil {
			err = certwatch.Check(pair)
		}
		if err == nil {
			watch.Set(flag, pair)
		}
		return err
	})
}

// certificates returns the one watch, which the registry of metrics keeps.
func (s *screen) certificates() *certwatch.Watch {
	watch := certwatch.New(s.logger)
	if known, ok := errors.AsType[prometheus.AlreadyRegisteredError](s.meters.registry.Register(watch)); ok {
		return known.ExistingCollector.(*certwatch.Watch)
	}
	s.group.Go(func() error { return watch.Run(s.ctx) })
	return watch
}
