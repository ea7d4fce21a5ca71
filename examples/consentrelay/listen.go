package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"net"
	"strings"

	"github.com/sipguard/sipguard/internal/server/httpserver"
	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/server/tlsconfig"
)

func (s *service) listen() (err error) {
	if s.web, err = httpserver.Listen(s.https, httpserver.Config{Certificate: s.httpsCert.Load, Logger: s.logger}); err != nil {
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
	if s.tls != "" {
		latest := func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.tlsCert.Load(), nil }
		_, err = s.sockets.ListenTLS(s.tls, &tls.Config{GetCertificate: latest})
	}
	return inFlag("-tls", err)
}

func (s *service) peerRoots() (*x509.CertPool, error) {
	return tlsconfig.RootsOr(s.tlsRoots, tlsconfig.SystemRoots(), s.state.Path("ca.pem"))
}

// sipAddr returns where this node, and no other of its domain, is reached.
func (s *service) sipAddr() string {
	_, port, _ := net.SplitHostPort(s.node.Addr.String())
	if s.publicHost != "" {
		return net.JoinHostPort(strings.Trim(s.publicHost, "[]"), port)
	}
	return s.reachable(s.node.Addr.String())
}

// reachable returns an address to give to others, which 0.0.0.0 is not.
func (s *service) reachable(bound string) string {
	host, port, _ := net.SplitHostPort(bound)
	if !net.ParseIP(host).IsUnspecified() {
		return bound
	}
	domain, _, _ := net.SplitHostPort(s.domain)
	return net.JoinHostPort(cmp.Or(domain, strings.Trim(s.domain, "[]")), port)
}
