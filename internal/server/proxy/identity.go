package proxy

import (
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

const assertedIdentity = "P-Asserted-Identity"

// isTrusted reports whether a neighbour is in the trust domain of RFC 3325, Section 5: a trunk, a hop
// that the operator named, or the program itself.
func (p *Proxy) isTrusted(f intake.Flow) bool {
	return f.Transport == loopback || p.config.Trusted.Contains(f.Addr.Addr()) || p.isInside(f) || isAmong(p.outbound, f)
}

// hidesIdentity reports whether a message asserts an identity that its owner wants kept from those
// outside the trust domain (RFC 3325, Section 7).
func hidesIdentity(msg sipmsg.Message) bool {
	for _, line := range msg.Values("Privacy") {
		for kind := range strings.FieldsFuncSeq(line, func(r rune) bool { return strings.ContainsRune(";, \t", r) }) {
			if strings.EqualFold(kind, "id") {
				return len(msg.Values(assertedIdentity)) > 0
			}
		}
	}
	return false
}

// copyFor returns the request as a neighbour may see it.
func (p *Proxy) copyFor(to intake.Flow, req *sipmsg.RawRequest) *sipmsg.RawRequest {
	if hidesIdentity(req) && !p.isTrusted(to) {
		req = clone(req)
		req.RemoveHeader(assertedIdentity)
	}
	return req
}

func (p *Proxy) withholdCredentials(req message) {
	for n, value := range slices.Backward(req.Values("Authorization")) {
		if p.config.Withhold != nil && p.config.Withhold(value) {
			replace(req, "Authorization", n, "")
		}
	}
}
