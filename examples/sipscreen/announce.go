package main

import (
	"context"
	"crypto/x509"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

// announceForNext makes the proxy the SBC of RFC 8688, Figure 5.
func (s *screen) announceForNext() error {
	verifier, err := s.cardVerifier()
	if err != nil {
		return err
	}
	s.talk.proxy.Edit = func(out sipmsg.Request) error {
		if out.Method() != "INVITE" {
			return nil
		}
		return jwscard.Advertise(out)
	}
	s.talk.proxy.Rejected = func(ctx context.Context, req sipmsg.Request, res sipmsg.Response) sipmsg.Flow {
		return s.talk.announcer.Relaying(ctx, verifier, req, res)
	}
	return nil
}

// cardVerifier believes the development CA unless flags name other roots, and may fetch from -next's
// own address, so that one sipscreen can announce for another that shares its -state.
func (s *screen) cardVerifier() (*jwscard.Verifier, error) {
	fetching := fetch.Config{Allow: slices.Clone(s.fetchAllow)}
	for _, uri := range s.nexts {
		if next, err := netip.ParseAddr(strings.Trim(uri.Host(), "[]")); err == nil {
			fetching.Allow = append(fetching.Allow, netip.PrefixFrom(next, next.BitLen()))
		}
	}
	var err error
	development := s.state.Path("ca.pem")
	if fetching.TLSRoots, err = rootsOr(s.fetchRoots, systemRoots(), development); err != nil {
		return nil, inFlag("-fetch-roots", err)
	}
	source, err := fetch.New(fetching)
	if err != nil {
		return nil, err
	}
	roots, err := rootsOr(s.media.cardRoots, x509.NewCertPool(), development, s.stirRoots)
	if err != nil {
		return nil, inFlag("-card-roots", err)
	}
	return jwscard.NewVerifier(roots, jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Source: source}})
}

// rootsOr returns the roots in the chosen file, or else adds those of the usual files to pool.
func rootsOr(chosen string, pool *x509.CertPool, usual ...string) (*x509.CertPool, error) {
	if chosen != "" {
		return fetch.LoadRoots(chosen)
	}
	for _, path := range usual {
		if path == "" {
			continue
		}
		file, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		certificates, err := textfile.Certificates(file)
		if err != nil {
			return nil, err
		}
		for _, certificate := range certificates {
			pool.AddCert(certificate)
		}
	}
	return pool, nil
}
