package main

import (
	"context"
	"crypto/x509"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// announceForNext makes the proxy the SBC of RFC 8688, Figure 5.
func (s *screen) announceForNext() error {
	verifier, err := s.cardVerifier()
	if err != nil {
		return err
	}
	s.talk.proxy.Edit = func(_ context.Context, out sipmsg.Request) error {
		if out.Method() != "INVITE" {
			return nil
		}
		return jwscard.Advertise(out)
	}
	s.talk.proxy.Refused = func(ctx context.Context, req *sip.Request, tx sip.ServerTransaction, res *sip.Response) bool {
		verdict := sipmsg.Answered(proxy.Reply(res), "relayed")
		verdict.Flow = s.talk.announcer.Relaying(ctx, verifier, sipgomsg.Wrap(req, tx), sipgomsg.WrapResponse(res))
		if verdict.Flow == nil {
			return false
		}
		if err := s.talk.agent.RunFlow(ctx, req, tx, verdict); err != nil {
			s.logger.ErrorContext(ctx, "call flow failed", "error", err)
		}
		return true
	}
	return nil
}

// cardVerifier believes the development CA unless flags name other roots, and may fetch from -next's
// own address, so that one sipscreen can announce for another that shares its -state.
func (s *screen) cardVerifier() (*jwscard.Verifier, error) {
	fetching := fetch.Config{Allow: slices.Clone(s.fetchAllow)}
	if next, err := netip.ParseAddr(strings.Trim(s.next.Host(), "[]")); err == nil {
		fetching.Allow = append(fetching.Allow, netip.PrefixFrom(next, next.BitLen()))
	}
	system, err := x509.SystemCertPool()
	if err != nil {
		system = x509.NewCertPool()
	}
	development := s.state.Path("ca.pem")
	if fetching.TLSRoots, err = rootsOr(s.fetchRoots, system, development); err != nil {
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
