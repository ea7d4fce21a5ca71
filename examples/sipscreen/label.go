package main

import (
	"net/netip"
	"net/url"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/label"
)

func (s *screen) setUpLabels() error {
	labeller, err := label.New(s.labelSource(), label.Config{Prefix: s.labelText, Redirect: !s.proxies()})
	if err != nil {
		return inFlag("-label", err)
	}
	s.scoring.label = labeller
	s.wrappers = append(s.wrappers, func(next sipmsg.Filter) sipmsg.Filter { return label.Scrub(s.trusted, next) })
	if !s.divertTo.IsZero() {
		s.scoring.divert, err = labeller.Divert(s.divertTo)
	}
	return inFlag("-divert", err)
}

// labelSource returns the host by which others know this server.
func (s *screen) labelSource() string {
	hosts := []string{s.publicHost}
	if base, err := url.Parse(s.baseURL); err == nil {
		hosts = append(hosts, base.Hostname())
	}
	for _, host := range hosts {
		if addr, err := netip.ParseAddr(host); err == nil && addr.Is6() {
			host = "[" + addr.WithZone("").String() + "]"
		}
		if u, err := sipmsg.ParseURI("sip:" + strings.TrimSpace(host)); err == nil {
			return u.Host()
		}
	}
	return "localhost"
}
