package stir

import (
	"crypto/x509"
	"fmt"
	"slices"
	"time"

	"github.com/sipguard/sipguard/internal/pki/sipdomain"
)

// checkAuthority asks whether a chain, leaf first, may speak for orig at the time iat. It returns
// the leaf's service provider code, if there is one.
func checkAuthority(chain []*x509.Certificate, orig party, iat time.Time, requireList bool) (carrier string, err error) {
	leaf := chain[0]
	if iat.Before(leaf.NotBefore) || iat.After(leaf.NotAfter) {
		return "", untrusted(leaf, "is not valid at %s", iat.UTC().Format(time.RFC3339))
	}
	if orig.kind == kindURI {
		if !slices.Contains(sipdomain.Of(leaf), orig.identity.Domain()) {
			return "", untrusted(leaf, "is not for the domain of %.64q", orig.text)
		}
		return "", nil
	}
	// An authority can hand on only the numbers that it has, so every list in the chain applies.
	for _, cert := range chain {
		list, found, err := findTNAuthList(cert)
		switch {
		case err != nil:
			return "", untrusted(cert, "has a broken TNAuthList: %v", err)
		case found && !list.covers(orig.text):
			return "", untrusted(cert, "is not for the number %.64q", orig.text)
		case cert != leaf:
		case !found && requireList:
			return "", untrusted(cert, "has no TNAuthList")
		default:
			carrier = list.carrier
		}
	}
	return carrier, nil
}

func untrusted(cert *x509.Certificate, format string, args ...any) error {
	return fmt.Errorf("%w: %.64q %s", ErrUntrusted, cert.Subject.CommonName, fmt.Sprintf(format, args...))
}
