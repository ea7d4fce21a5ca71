// Package x5u makes sense of the certificates that an x5u URL serves.
package x5u

import (
	"bytes"
	"crypto/x509"
	"slices"
)

// Leaf returns the signer's certificate among those that an x5u served, or nil if there are none.
// RFC 7515, Section 4.1.5 puts it first, but real repositories serve any order.
func Leaf(certs []*x509.Certificate) (leaf *x509.Certificate) {
	for _, cert := range certs {
		issued := func(other *x509.Certificate) bool {
			return bytes.Equal(other.RawIssuer, cert.RawSubject) && !other.Equal(cert)
		}
		switch {
		case slices.ContainsFunc(certs, issued):
		case !cert.IsCA:
			return cert
		case leaf == nil:
			leaf = cert
		}
	}
	if leaf == nil && len(certs) > 0 {
		return certs[0]
	}
	return leaf
}
