package fetch

import (
	"bytes"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"math"
	"os"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile"
)

const (
	pemBegin = "-----BEGIN CERTIFICATE-----"
	pemEnd   = "-----END CERTIFICATE-----"
)

// ParseCertificates reads one certificate in DER, or one or more in PEM. It takes PEM as people
// save and paste it: in UTF-16, indented, with any line ends, and with other text or keys around
// it. A damaged certificate is an error, never skipped. Nothing is verified.
func ParseCertificates(data []byte) ([]*x509.Certificate, error) {
	return parseCertificates(data, math.MaxInt)
}

// LoadRoots reads a file as [ParseCertificates] does, and returns its certificates as roots.
func LoadRoots(path string) (*x509.CertPool, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("fetch: %w", err)
	}
	certs, err := ParseCertificates(data)
	if err != nil {
		return nil, fmt.Errorf("%w (in %s)", err, path)
	}
	return poolOf(certs), nil
}

func poolOf(certs []*x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	for _, cert := range certs {
		pool.AddCert(cert)
	}
	return pool
}

func parseCertificates(data []byte, limit int) ([]*x509.Certificate, error) {
	// DER starts with a sequence whose length takes more than one byte, as no text does.
	if len(data) > 1 && data[0] == 0x30 && data[1]&0xfc == 0x80 {
		cert, err := parseDER(bytes.Clone(data), 1)
		if err != nil {
			return nil, err
		}
		return []*x509.Certificate{cert}, nil
	}
	text, err := textfile.UTF8(data)
	if err != nil {
		return nil, fmt.Errorf("fetch: %w", err)
	}
	switch count := bytes.Count(text, []byte(pemBegin)); {
	case count == 0:
		return nil, fmt.Errorf("fetch: %w certificates: %.64q is neither PEM nor DER", ErrMalformed, text)
	case count > limit:
		return nil, tooLarge("chain", limit, "certificates")
	}
	var certs []*x509.Certificate
	for i, section := range strings.Split(string(text), pemBegin)[1:] {
		der, ok := decodeSection(section)
		if !ok {
			return nil, fmt.Errorf("fetch: %w certificate %d: its PEM is cut short or is not base64", ErrMalformed, i+1)
		}
		cert, err := parseDER(der, i+1)
		if err != nil {
			return nil, err
		}
		certs = append(certs, cert)
	}
	return certs, nil
}

// decodeSection reads what follows a BEGIN line. Package pem by itself would pass over a block
// with odd spacing in silence, and the next certificate would become the leaf.
func decodeSection(section string) (der []byte, ok bool) {
	body, _, ok := strings.Cut(section, pemEnd)
	der, err := base64.StdEncoding.DecodeString(strings.Join(strings.FieldsFunc(body, textfile.IsBlank), ""))
	return der, ok && err == nil
}

func parseDER(der []byte, number int) (*x509.Certificate, error) {
	cert, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, fmt.Errorf("fetch: %w certificate %d: %.200q", ErrMalformed, number, err.Error())
	}
	return cert, nil
}
