package main

import (
	"cmp"
	"errors"
	"flag"
	"slices"

	"github.com/sipguard/sipguard/internal/server/stirflags"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

type stirOptions struct {
	stirRoots string
	stirCRLs  stirflags.Flags
	stir      stir.VerifierConfig
	verstat   bool
}

func (o *options) registerSTIR(flags *flag.FlagSet) {
	flags.StringVar(&o.stirRoots, "stir-roots", "", "verify STIR against the roots in `PEM`")
	flags.StringVar(&o.stir.CountryCode, "stir-country", "", "match signed numbers with national ones of the country `CODE`, such as 1")
	flags.BoolVar(&o.stir.AllowRetargeted, "stir-retargeted", false, "believe a signature even if the Request-URI is not the signed callee")
	flags.BoolVar(&o.stir.RequireTNAuthList, "stir-tn-auth", false, "let only a certificate with a TNAuthList sign for a number")
	o.stirCRLs.Register(flags)
	flags.BoolVar(&o.verstat, "verstat", false, "tell -next the verdict on each call's signature as verstat, and remove an untrusted sender's")
}

func (o *options) validateSTIR() error {
	if o.verstat && !slices.Contains(o.given, "next") {
		return errors.New("-verstat needs -next, because a 302 must repeat the request's From")
	}
	return o.stirCRLs.Check(o.stirRoots)
}

func (o *options) stirNeeds() []need {
	return []need{{"stir-country stir-retargeted stir-tn-auth stir-crl-refresh", "-stir-roots", o.stirRoots != ""}}
}

func (s *screen) setUpTrust() (err error) {
	s.trusted.Networks = s.trust
	if s.verstat {
		s.wrappers = append(s.wrappers, func(next sipmsg.Filter) sipmsg.Filter { return s.trusted.Verstat(next) })
	}
	fetching := fetch.Config{Allow: s.fetchAllow}
	if s.fetchRoots != "" {
		if fetching.TLSRoots, err = fetch.LoadRoots(s.fetchRoots); err != nil {
			return inFlag("-fetch-roots", err)
		}
	}
	if s.fetcher, err = fetch.New(fetching); err != nil || s.stirRoots == "" {
		return err
	}
	s.stir.CountryCode = cmp.Or(s.stir.CountryCode, s.plan.CountryCode())
	s.stir.Chains.Source = s.fetcher
	authorities, err := s.stirCRLs.Load(s.ctx, s.stirRoots, s.stir, s.logger)
	if err != nil {
		return err
	}
	s.trusted.STIR = authorities.Verifier
	s.files.Add("-stir-roots, -stir-crl", func() error { return authorities.Reload(s.ctx) })
	lists := authorities.Revocations
	s.meters.gauge("stir_revoked_certificates", "Certificates on the revocation lists.", func() int { return lists.Stats().Revoked })
	s.meters.gauge("stir_crl_stale", "Revocation lists that are past their next update, or were never read.", func() int { return lists.Stats().Stale })
	s.meters.gauge("stir_crl_failing", "Revocation lists whose last refresh failed.", func() int { return lists.Stats().Failing })
	s.group.Go(func() error {
		lists.Run(s.ctx)
		return nil
	})
	return nil
}
