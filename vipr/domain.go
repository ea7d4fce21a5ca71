package vipr

import (
	"crypto/x509"
	"strings"

	"github.com/sipguard/sipguard/internal/pki/sipdomain"
)

// PeerDomains returns the SIP domains that a verified certificate stands for,
// by RFC 5922, Section 7.1: the hosts of its sip: URIs that have no user, or
// else its DNS names. Wildcards and the common name count for nothing.
func PeerDomains(leaf *x509.Certificate) []string {
	if leaf == nil {
		return nil
	}
	return sipdomain.Of(leaf)
}

// domainBytes marks the characters of a domain name.
var domainBytes = func() (set [256]bool) {
	for _, c := range "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-." {
		set[c] = true
	}
	return set
}()

func isDomain[T string | []byte](s T) bool {
	for i := range len(s) {
		if !domainBytes[s[i]] {
			return false
		}
	}
	return len(s) > 0 && len(s) <= maxDomain
}

// canonicalDomain gives the one spelling of a domain that a user wrote, which is how a
// certificate has it: in lower case, with no final dot.
func canonicalDomain(s string) (string, bool) {
	s = strings.TrimSuffix(s, ".")
	return strings.ToLower(s), isHostName(s)
}

// isHostName reports whether s is a domain with no empty label.
func isHostName(s string) bool {
	return isDomain(s) && s[0] != '.' && s[len(s)-1] != '.' && !strings.Contains(s, "..")
}

// sameDomain compares a name with a domain that isDomain accepts. With equal
// lengths, no letter outside ASCII, such as the Kelvin sign, can fold to a match.
func sameDomain(name, domain string) bool {
	return name == domain || len(name) == len(domain) && strings.EqualFold(name, domain)
}
