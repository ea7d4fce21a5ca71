package main

import (
	"crypto/tls"
	"sync/atomic"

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

// serverCertificate returns a function that gives the latest certificate of a TLS listener.
func (s *screen) serverCertificate(flag string, files statedir.PairFlags) (func() *tls.Certificate, error) {
	var current atomic.Pointer[tls.Certificate]
	return current.Load, s.loadAndWatch(flag, storing(&current, func() (*tls.Certificate, error) {
		pair, err := files.Load(s.state.TLS)
		return &pair, err
	}))
}
