package main

import (
	"crypto/tls"

	"github.com/sipguard/sipguard/internal/server/certwatch"
	"github.com/sipguard/sipguard/internal/server/statedir"
	"github.com/sipguard/sipguard/internal/server/tlsconfig"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func (s *screen) openState() (err error) {
	if s.state, err = statedir.Open(s.options.state); err != nil {
		return inFlag("-state", err)
	}
	s.keys, s.certificates = seal.NewKeyring(), certwatch.New(s.logger)
	s.meters.registry.MustRegister(s.certificates)
	s.group.Go(func() error { return s.certificates.Run(s.ctx) })
	return s.files.Load("-state", func() error { return s.state.LoadKeyring(s.keys) })
}

// serverCertificate returns a function that gives the latest certificate of a TLS listener.
func (s *screen) serverCertificate(flag string, files statedir.PairFlags) (func() *tls.Certificate, error) {
	return s.certificates.Follow(&s.files, flag, func() (tls.Certificate, error) { return files.Load(s.state.TLS) })
}

// trunkConfig returns the settings of the -tls listener.
func (s *screen) trunkConfig() (*tls.Config, error) {
	certificate, err := s.serverCertificate("-tls-cert", s.tlsPair)
	if err != nil {
		return nil, err
	}
	return tlsconfig.Server(&s.files, certificate, s.tlsClients)
}

// clientConfig returns a function that gives the settings for a connection that we open.
func (s *screen) clientConfig() (func() *tls.Config, error) {
	certificate, err := s.serverCertificate("-tls-cert", s.tlsPair)
	if err != nil {
		return nil, err
	}
	return tlsconfig.Client(&s.files, certificate, s.tlsRoots, s.state.Path("ca.pem"))
}
