package statedir

import (
	"cmp"
	"crypto/tls"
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
