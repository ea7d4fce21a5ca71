package fetch

import (
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"slices"
	"time"

	"github.com/sipguard/sipguard/internal/pki/x5u"
)

// oidTNAuthList marks the numbers or the carrier that a STIR certificate is for (RFC 8226).
var oidTNAuthList = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 26}

// An outcome is what came of fetching a URL, and the time for which that holds.
type outcome struct {
	chain       []*x509.Certificate
	err         error
	from, until time.Time // both inclusive
}

func (o outcome) holdsAt(now time.Time) bool {
	return !now.Before(o.from) && !now.After(o.until)
}

// trusted returns an outcome that ends at until, or sooner if any certificate of the chain does.
func trusted(chain []*x509.Certificate, until time.Time) outcome {
	o := outcome{chain: chain, until: until}
	for _, cert := range chain {
		if cert.NotBefore.After(o.from) {
			o.from = cert.NotBefore
		}
		if cert.NotAfter.Before(o.until) {
			o.until = cert.NotAfter
		}
	}
	return o
}

// verifyPath returns a path from the leaf to a root. The other certificates can only be steps on it.
func verifyPath(certs []*x509.Certificate, roots *x509.CertPool, now time.Time) ([]*x509.Certificate, error) {
	// Some authorities mark TNAuthList critical. Package stir obeys it, and it has no bearing on a card.
	for _, cert := range certs {
		cert.UnhandledCriticalExtensions = slices.DeleteFunc(cert.UnhandledCriticalExtensions, oidTNAuthList.Equal)
	}
	leaf := x5u.Leaf(certs)
	paths, err := leaf.Verify(x509.VerifyOptions{
		Roots:         roots,
		Intermediates: poolOf(certs),
		CurrentTime:   now,
		KeyUsages:     []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	})
	if err != nil {
		return nil, failure(ErrUntrusted, err)
	}
	if leaf.KeyUsage != 0 && leaf.KeyUsage&x509.KeyUsageDigitalSignature == 0 {
		return nil, fmt.Errorf("%w: the key usage of %.64q does not include signing", ErrUntrusted, leaf.Subject.CommonName)
	}
	return paths[0], nil
}
