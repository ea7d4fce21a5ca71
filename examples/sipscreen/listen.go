package main

import (
	"crypto/tls"
	"crypto/x509"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/sipguard/sipguard/internal/server/httpserver"
	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/sipmsg/fetch"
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

// trunkConfig returns the settings of the -tls listener, which follow a reload at each handshake.
func (s *screen) trunkConfig() (*tls.Config, error) {
	certificate, err := s.trunkCertificate()
	if err != nil {
		return nil, err
	}
	var clients atomic.Pointer[x509.CertPool]
	if s.tlsClients != "" {
		err = s.loadAndWatch("-tls-clients", storing(&clients, func() (*x509.CertPool, error) { return fetch.LoadRoots(s.tlsClients) }))
	}
	return &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		config := &tls.Config{Certificates: []tls.Certificate{*certificate()}, ClientCAs: clients.Load()}
		if config.ClientCAs != nil {
			config.ClientAuth = tls.RequireAndVerifyClientCert
		}
		return config, nil
	}}, err
}

// trunkCertificate returns the certificate that we show on SIP, as a server and as a client.
func (s *screen) trunkCertificate() (_ func() *tls.Certificate, err error) {
	if s.certificate == nil {
		s.certificate, err = s.serverCertificate("-tls-cert", s.tlsPair)
	}
	return s.certificate, err
}

// clientConfig returns a function that gives the latest settings for a connection that we open.
func (s *screen) clientConfig() (func() *tls.Config, error) {
	certificate, err := s.trunkCertificate()
	if err != nil {
		return nil, err
	}
	var chosen atomic.Pointer[x509.CertPool]
	if s.tlsRoots != "" {
		err = s.loadAndWatch("-tls-roots", storing(&chosen, func() (*x509.CertPool, error) { return fetch.LoadRoots(s.tlsRoots) }))
	}
	// The system's roots take megabytes, and most proxies never need them.
	usual := sync.OnceValue(func() *x509.CertPool {
		roots, _ := rootsOr("", systemRoots(), s.state.Path("ca.pem")) // nil stands for the system's alone
		return roots
	})
	return func() *tls.Config {
		config := &tls.Config{RootCAs: chosen.Load(), Certificates: []tls.Certificate{*certificate()}}
		if config.RootCAs == nil {
			config.RootCAs = usual()
		}
		return config
	}, err
}

func systemRoots() *x509.CertPool {
	if roots, err := x509.SystemCertPool(); err == nil {
		return roots
	}
	return x509.NewCertPool()
}
