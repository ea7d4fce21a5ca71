package textfile

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// PEM returns a PEM file as encoding/pem needs it: UTF-8 with no indent and no empty lines.
func PEM(data []byte) ([]byte, error) {
	data, err := UTF8(data)
	if err != nil {
		return nil, err
	}
	// Two files that were joined may have no line end between them.
	text := strings.NewReplacer("\r", "\n", "\x1a", "", "-----BEGIN", "\n-----BEGIN").Replace(string(data))
	var clean []byte
	for _, line := range Lines(text) {
		clean = append(append(clean, line...), '\n')
	}
	return clean, nil
}

// Certificates reads the certificates in a PEM file, or one in DER. It finds at least one, and
// skips none.
func Certificates(data []byte) ([]*x509.Certificate, error) {
	if cert, err := x509.ParseCertificate(data); err == nil {
		return []*x509.Certificate{cert}, nil
	}
	data, err := PEM(data)
	if err != nil {
		return nil, err
	}
	var certs []*x509.Certificate
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if block.Type != "CERTIFICATE" {
			continue
		}
		cert, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("%w certificate number %d: %w", sipmsg.ErrMalformed, len(certs)+1, err)
		}
		certs = append(certs, cert)
	}
	switch begun := bytes.Count(data, []byte("-----BEGIN CERTIFICATE-----")); {
	case begun == 0:
		return nil, fmt.Errorf("%w certificate file: it is neither DER nor PEM with a BEGIN CERTIFICATE line", sipmsg.ErrMalformed)
	case begun > len(certs):
		return nil, fmt.Errorf("%w certificate file: %d of its %d PEM blocks are cut short or not base64", sipmsg.ErrMalformed, begun-len(certs), begun)
	}
	return certs, nil
}
