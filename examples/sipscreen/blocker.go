package main

import (
	"crypto/tls"

	"github.com/sipguard/sipguard/jwscard"
)

func (s *screen) setUpBlocker() error {
	if len(s.card.URLs)+len(s.card.Emails)+len(s.card.Tels) == 0 {
		s.card.Emails = []string{"redress@example.com"}
		s.logger.Warn("rejected callers are told to write to redress@example.com: set -contact")
	}
	key, err := s.signingKey()
	if err != nil {
		return inFlag("-sign-cert", err)
	}
	config := jwscard.BlockerConfig{Notice: s.notice, Keys: s.keys, Trust: s.trusted, Logger: s.logger}
	if s.keepsRecords() {
		config.Appeals = s.records.Desk
	}
	s.blocker, err = jwscard.NewBlocker(s.baseURL+"/cards", s.card, key, config)
	if err != nil {
		return err
	}
	s.pages.Handle("/cards/", s.blocker)
	return s.files.Load("-sign-cert", func() error {
		key, err := s.signingKey()
		if err != nil {
			return err
		}
		return s.blocker.UseKey(key)
	})
}

func (s *screen) signingKey() (tls.Certificate, error) {
	return s.signPair.Load(s.state.Signer)
}
