package main

import (
	"cmp"
	"flag"

	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

type stirOptions struct {
	stirRoots string
	stir      stir.VerifierConfig
}

func (o *options) registerSTIR(flags *flag.FlagSet) {
	flags.StringVar(&o.stirRoots, "stir-roots", "", "verify STIR against the roots in `PEM`")
	flags.StringVar(&o.stir.CountryCode, "stir-country", "", "match signed numbers with national ones of the country `CODE`, such as 1")
	flags.BoolVar(&o.stir.AllowRetargeted, "stir-retargeted", false, "believe a signature even if the Request-URI is not the signed callee")
	flags.BoolVar(&o.stir.RequireTNAuthList, "stir-tn-auth", false, "let only a certificate with a TNAuthList sign for a number")
}

func (o *options) validateSTIR() error { return nil }

func (o *options) stirNeeds() []need {
	return []need{{"stir-country stir-retargeted stir-tn-auth", "-stir-roots", o.stirRoots != ""}}
}

func (s *screen) setUpTrust() (err error) {
	s.trusted.Networks = s.trust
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
	verifier, err := stir.LoadVerifier(s.stirRoots, s.stir)
	if err != nil {
		return inFlag("-stir-roots", err)
	}
	s.trusted.STIR = verifier
	s.files = append(s.files, reloadable{"-stir-roots", func() error { return verifier.Reload(s.stirRoots) }})
	return nil
}
