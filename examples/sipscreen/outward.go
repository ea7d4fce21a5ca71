package main

import (
	"errors"
	"flag"

	"github.com/sipguard/sipguard/internal/server/outward"
	"github.com/sipguard/sipguard/internal/server/reload"
	"github.com/sipguard/sipguard/screening/reportcode"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

type partnerOptions struct {
	viprRoutes string
	viprPeers  outward.Peers
}

func (o *options) registerPartners(flags *flag.FlagSet) {
	o.viprPeers = outward.Peers{}
	flags.StringVar(&o.viprRoutes, "vipr-routes", "", "send outward calls to the numbers in `FILE` to their domains, by mutual TLS with the ticket")
	flags.Func("vipr-peer", "reach a domain of -vipr-routes at an address, as `DOMAIN=HOST:PORT`; repeatable (default: by DNS)", o.viprPeers.Add)
}

func (o *options) validatePartners() error {
	if o.viprRoutes != "" && o.outbound.IsZero() {
		return errors.New("-vipr-routes needs -outbound, for the calls that no partner takes")
	}
	return nil
}

// outwardFilter returns the filter for the PBX's own requests, which are not screened.
func (s *screen) outwardFilter() (sipmsg.Filter, error) {
	var filters []sipmsg.Filter
	if s.outbound.IsZero() {
		filters = append(filters, sipmsg.FilterFunc(outward.AnswerOptions))
	}
	if s.takesReports() {
		config := reportcode.Config{Code: s.reportCode, CanAnswer: s.talk.agent.CanAnswer, Logger: s.logger}
		code, err := reportcode.New(s.guard, s.scoring.engine, config)
		if err != nil {
			return nil, inFlag("-report-code", err)
		}
		filters = append(filters, code)
	}
	if s.viprRoutes != "" {
		routes, err := reload.Value(&s.files, "-vipr-routes", func() (*vipr.Routes, error) { return vipr.LoadRoutes(s.viprRoutes, vipr.RoutesConfig{}) })
		if err != nil {
			return nil, err
		}
		filters = append(filters, outward.Partners(routes, s.viprPeers, s.trusted))
	}
	return outward.New(s.guard, s.logger, filters...), nil
}
