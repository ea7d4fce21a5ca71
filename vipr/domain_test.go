package vipr

import (
	"crypto/x509"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestPeerDomainsFollowRFC5922(t *testing.T) {
	ca := siptest.NewCA()
	for _, tt := range []struct{ name, names, want string }{
		{"DNS names", "A.example b.example", "a.example b.example"},
		{"a SIP URI hides DNS names", "SIP:A.example b.example", "a.example"},
		{"only a URI's host counts", "sip:a.example:5061 sip:b.example;transport=tls", "a.example b.example"},
		{"a user is no domain", "sip:alice@a.example b.example", "b.example"},
		{"nor is a user that looks like one", "sip:a.example;x@c.example sip:a.example?@c.example sip:a.example#@c.example", ""},
		{"other schemes", "sips:a.example https://c.example b.example", "b.example"},
		{"wildcards", "*.example.com", ""},
		{"a wildcard URI still hides DNS names", "sip:*.example.com b.example", ""},
		{"a final dot", "sip:a.example.", "a.example"},
		{"IP addresses", "192.0.2.1", ""},
	} {
		leaf := ca.Signer(strings.Fields(tt.names)...).Chain[0]
		assert.Equal(t, tt.want, strings.Join(PeerDomains(leaf), " "), tt.name)
	}
	commonName := ca.Issue(func(c *x509.Certificate) { c.Subject.CommonName = partner })
	assert.Empty(t, PeerDomains(commonName.Chain[0]))
	assert.Empty(t, PeerDomains(nil))
}
