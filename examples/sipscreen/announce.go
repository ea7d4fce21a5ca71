package main

import (
	"context"
	"crypto/x509"
	"net/netip"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/server/tlsconfig"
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
	if fetching.TLSRoots, err = tlsconfig.RootsOr(s.fetchRoots, tlsconfig.SystemRoots(), development); err != nil {
		return nil, inFlag("-fetch-roots", err)
	}
	source, err := fetch.New(fetching)
	if err != nil {
		return nil, err
	}
	roots, err := tlsconfig.RootsOr(s.media.cardRoots, x509.NewCertPool(), development, s.stirRoots)
	if err != nil {
		return nil, inFlag("-card-roots", err)
	}
	return jwscard.NewVerifier(roots, jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Source: source}})
}
