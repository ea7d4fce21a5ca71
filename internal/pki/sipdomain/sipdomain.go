// Package sipdomain says which SIP domains a certificate stands for.
package sipdomain

import (
	"crypto/x509"
	"strings"
)

// Of returns the hosts of a certificate's sip: URIs that have no user, or else its DNS names, in
// lower case and with no final dot. Wildcards and the common name count for nothing (RFC 5922,
// Sections 7.1 and 7.2).
func Of(leaf *x509.Certificate) []string {
	var names []string
	for _, uri := range leaf.URIs {
		// A user part may hold a question mark, where net/url splits.
		if strings.EqualFold(uri.Scheme, "sip") && !strings.Contains(uri.String(), "@") {
			host, _, _ := strings.Cut(uri.Opaque, ";")
			host, _, _ = strings.Cut(host, ":")
			names = append(names, host)
		}
	}
	if names == nil {
		names = leaf.DNSNames
	}
	var domains []string
	for _, name := range names {
		if name = strings.TrimSuffix(name, "."); name != "" && !strings.ContainsFunc(name, notInDomain) {
			domains = append(domains, strings.ToLower(name))
		}
	}
	return domains
}

func notInDomain(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '-' && r != '.' && r != '_'
}
