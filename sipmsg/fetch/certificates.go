package fetch

import (
	"crypto/x509"
	"fmt"
	"os"

	"github.com/sipguard/sipguard/internal/textfile"
)

// LoadRoots reads a file of trusted certificates: one in DER, or any number in PEM as people save
// it. A damaged certificate is an error, never skipped.
func LoadRoots(path string) (*x509.CertPool, error) {
	certs, err := loadCertificates(path)
	if err != nil {
		return nil, err
	}
	return poolOf(certs), nil
}

func loadCertificates(path string) ([]*x509.Certificate, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("fetch: %w", err)
	}
	certs, err := textfile.Certificates(data)
	if err != nil {
		return nil, fmt.Errorf("fetch: %w (in %s)", err, path)
	}
	return certs, nil
}

func poolOf(certs []*x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	for _, cert := range certs {
		pool.AddCert(cert)
	}
	return pool
}

// parseChain reads what an x5u returned. The media type is ignored: repositories label
// certificates in many ways, and the label proves nothing.
func parseChain(data []byte, limit int) ([]*x509.Certificate, error) {
	certs, err := textfile.Certificates(data)
	if err != nil {
		return nil, failure(fmt.Errorf("fetch: %w chain", ErrMalformed), err)
	}
	if len(certs) > limit {
		return nil, tooLarge("chain", limit, "certificates")
	}
	return certs, nil
}
