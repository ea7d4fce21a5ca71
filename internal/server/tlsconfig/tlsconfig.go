// Package tlsconfig gives the example servers their settings for SIP over TLS, which follow a reload
// of the certificate and the roots.
package tlsconfig

import (
	"crypto/tls"
	"crypto/x509"
	"sync"

	"github.com/sipguard/sipguard/internal/server/reload"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

// Server returns a listener's settings. If clients, the value of -tls-clients, names a file, each
// client must show a certificate from its roots.
func Server(files *reload.Files, certificate func() *tls.Certificate, clients string) (*tls.Config, error) {
	roots, demand := func() *x509.CertPool { return nil }, tls.NoClientCert
	if clients != "" {
		var err error
		if roots, err = follow(files, "-tls-clients", clients); err != nil {
			return nil, err
		}
		demand = tls.RequireAndVerifyClientCert
	}
	return &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		return &tls.Config{Certificates: []tls.Certificate{*certificate()}, ClientCAs: roots(), ClientAuth: demand}, nil
	}}, nil
}

// Client returns a function that gives the settings for each connection that we open. It trusts the
// file that chosen, the value of -tls-roots, names, or else the system's roots and the development CA.
func Client(files *reload.Files, certificate func() *tls.Certificate, chosen, development string) (func() *tls.Config, error) {
	// The system's roots take megabytes, and most proxies never need them.
	roots := sync.OnceValue(func() *x509.CertPool {
		pool, _ := RootsOr("", SystemRoots(), development) // nil stands for the system's alone
		return pool
	})
	if chosen != "" {
		var err error
		if roots, err = follow(files, "-tls-roots", chosen); err != nil {
			return nil, err
		}
	}
	return func() *tls.Config {
		return &tls.Config{RootCAs: roots(), Certificates: []tls.Certificate{*certificate()}}
	}, nil
}

func follow(files *reload.Files, flag, path string) (func() *x509.CertPool, error) {
	return reload.Value(files, flag, func() (*x509.CertPool, error) { return fetch.LoadRoots(path) })
}
