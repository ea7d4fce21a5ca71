package main

import (
	"crypto/tls"
	"sync/atomic"

	"github.com/sipguard/sipguard/internal/statedir"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func (s *screen) openState() (err error) {
	if s.state, err = statedir.Open(s.options.state); err != nil {
		return inFlag("-state", err)
	}
	s.keys = seal.NewKeyring()
	return s.loadAndWatch("-state", func() error { return s.state.LoadKeyring(s.keys) })
}

// load returns the operator's own pair, or else the development one.
func (p pairFiles) load(development func() (tls.Certificate, error)) (tls.Certificate, error) {
	if p.cert == "" {
		return development()
	}
	return statedir.LoadKeyPair(p.cert, p.key)
}

// serverCertificate returns a function that gives the latest certificate of a TLS listener.
func (s *screen) serverCertificate(flag string, files pairFiles) (func() *tls.Certificate, error) {
	var current atomic.Pointer[tls.Certificate]
	return current.Load, s.loadAndWatch(flag, storing(&current, func() (*tls.Certificate, error) {
		pair, err := files.load(s.state.TLS)
		return &pair, err
	}))
}
