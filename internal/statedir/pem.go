package statedir

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"

	"github.com/sipguard/sipguard/internal/textfile"
)

// LoadKeyPair reads an operator's own certificate chain and key. If keyFile is empty, the key is in
// certFile too.
func LoadKeyPair(certFile, keyFile string) (tls.Certificate, error) {
	cert, err := os.ReadFile(certFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := os.ReadFile(cmp.Or(keyFile, certFile))
	if err != nil {
		return tls.Certificate{}, err
	}
	return keyPair(certFile, cert, key)
}

func keyPair(path string, cert, key []byte) (tls.Certificate, error) {
	cert, certErr := textfile.PEM(cert)
	key, keyErr := textfile.PEM(key)
	pair, err := tls.X509KeyPair(cert, key)
	if err := cmp.Or(certErr, keyErr, err); err != nil {
		return tls.Certificate{}, fmt.Errorf("%s: %w", path, err)
	}
	return pair, nil
}

// LoadRoots reads a file of trusted certificates. One that is broken is an error, since leaving it
// out would show only later, as refused calls.
func LoadRoots(path string) (*x509.CertPool, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	certs, err := textfile.Certificates(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	roots := x509.NewCertPool()
	for _, cert := range certs {
		roots.AddCert(cert)
	}
	return roots, nil
}
