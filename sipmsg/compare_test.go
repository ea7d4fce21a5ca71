package sipmsg_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// The rules of RFC 3261, Section 19.1.4 and of RFC 3966, Section 4.
func TestURIComparison(t *testing.T) {
	for _, tt := range []struct {
		rule, a, b string
		equal      bool
	}{
		{"SIP is not SIPS", "sip:a@h", "sips:a@h", false},
		{"scheme and host in any case", "SIP:a@Example.COM", "sip:a@example.com", true},
		{"user keeps its case", "sip:A@h", "sip:a@h", false},
		{"password keeps its case", "sip:a:P@h", "sip:a:p@h", false},
		{"a missing user", "sip:h", "sip:a@h", false},
		{"a missing password", "sip:a@h", "sip:a:p@h", false},
		{"an unreserved escape", "sip:%61%2e@h", "sip:a.@h", true},
		{"a reserved escape", "sip:a%3Bb@h", "sip:a;b@h", false},
		{"case of an escape", "sip:a%3b@h", "sip:a%3B@h", true},
		{"an escape is undone once", "sip:%2561@h", "sip:%61@h", false},
		{"separators in a SIP user", "sip:+1-2@h", "sip:+12@h", false},
		{"a name is not its address", "sip:a@localhost", "sip:a@127.0.0.1", false},
		{"IPv6 spellings", "sip:[2001:db8::1]", "sip:[2001:DB8:0:0::1]", true},
		{"the default port", "sip:h", "sip:h:5060", false},
		{"order and case of parameters", "sip:h;transport=TCP;%6cr", "sip:h;lr;Transport=tcp", true},
		{"a parameter in both", "sip:h;x=on", "sip:h;x=off", false},
		{"an ordinary parameter in one", "sip:h;x=on", "sip:h;y=off", true},
		{"transport in one", "sip:h", "sip:h;transport=udp", false},
		{"user in one", "sip:h", "sip:h;user=ip", false},
		{"ttl in one", "sip:h", "sip:h;ttl=1", false},
		{"method in one", "sip:h", "sip:h;method=INVITE", false},
		{"maddr in one", "sip:h", "sip:h;MADDR=192.0.2.1", false},
		{"a header in one", "sip:h", "sip:h?a1=b", false},
		{"order and spelling of headers", "sip:h?Subject=%78&a1=b", "sip:h?a1=b&s=x", true},
		{"a header's value", "sip:h?s=x", "sip:h?s=y", false},

		{"tel separators", "tel:+1-(202).555", "TEL:+1202555", true},
		{"global is not local", "tel:+1202", "tel:1202", false},
		{"tel is not SIP", "tel:+1", "sip:+1@h;user=phone", false},
		{"any tel parameter in one", "tel:+1", "tel:+1;x", false},
		{"tel case and order", "tel:7A;ext=1-2;phone-context=Example.com", "tel:7a;phone-context=example.com;EXT=12", true},
		{"a number as context", "tel:7;phone-context=+1-202", "tel:7;phone-context=+1202", true},
		{"a domain as context", "tel:7;phone-context=a-b.example", "tel:7;phone-context=ab.example", false},

		{"another scheme's case", "URN:service:sos", "urn:service:sos", true},
		{"the rest of another scheme", "https://h/A", "https://h/a", false},
	} {
		a, b := parseURI(t, tt.a), parseURI(t, tt.b)
		assert.Equal(t, tt.equal, a.Equal(b), tt.rule)
		assert.Equal(t, tt.equal, b.Equal(a), tt.rule)
		if tt.equal {
			assert.Equal(t, a.Identity(), b.Identity(), tt.rule)
		}
	}
}
