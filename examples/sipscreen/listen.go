package main

import (
	"net/netip"
	"strings"

	"github.com/sipguard/sipguard/internal/server/httpserver"
	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/server/sipnode"
)

func (s *screen) listen() error {
	certificate, err := s.serverCertificate("-https-cert", s.httpsPair)
	if err != nil {
		return err
	}
	if s.web, err = httpserver.Listen(s.https, httpserver.Config{Certificate: certificate, Logger: s.logger}); err != nil {
		return inFlag("-https", err)
	}
	if s.baseURL = strings.TrimSuffix(s.publicURL, "/"); s.baseURL == "" {
		s.baseURL = "https://" + s.reachable(s.web.Addr())
	}
	if s.sockets, err = sipnode.Bind(s.sip); err != nil {
		return inFlag("-sip", err)
	}
	s.loopback = proxy.NewLoopback(s.sockets)
	if s.node, err = sipnode.Behind(s.loopback); err != nil {
		return err
	}
	if s.tls == "" {
		return nil
	}
	config, err := s.trunkConfig()
	if err != nil {
		return err
	}
	_, err = s.sockets.ListenTLS(s.tls, config)
	return inFlag("-tls", err)
}

// reachable returns an address to put in links, which 0.0.0.0 is not.
func (s *screen) reachable(bound string) string {
	addr, err := netip.ParseAddrPort(bound)
	if err != nil || !addr.Addr().IsUnspecified() {
		return bound
	}
	s.logger.Warn("links lead to 127.0.0.1, which callers cannot reach: set -public-url")
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), addr.Port()).String()
}
