package tlsconfig

import (
	"crypto/x509"
	"os"

	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

// SystemRoots returns a copy of the system's roots, which is empty where there are none.
func SystemRoots() *x509.CertPool {
	if roots, err := x509.SystemCertPool(); err == nil {
		return roots
	}
	return x509.NewCertPool()
}

// RootsOr returns the roots in the chosen file, or else adds those of the usual files to pool.
func RootsOr(chosen string, pool *x509.CertPool, usual ...string) (*x509.CertPool, error) {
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
