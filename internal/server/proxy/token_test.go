package proxy

import (
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// A call that is up during an upgrade comes back with the earlier release's token.
func TestTokenOfVersion1OpensWhole(t *testing.T) {
	packed, err := os.ReadFile("testdata/v1/dialog.bin")
	require.NoError(t, err)
	d, ok := unpackDialog(packed)
	require.True(t, ok)
	assert.Equal(t, dialog{call: true, confirmed: true, since: time.Unix(1_800_000_005, 0), attempt: d.attempt, sides: [2]side{
		{flow: intake.Flow{Transport: sipmsg.TLS, Addr: netip.MustParseAddrPort("192.0.2.1:40000"), Port: 5061, Name: "example.net"}, contactPort: 5061},
		{flow: intake.Flow{Transport: sipmsg.UDP, Addr: netip.MustParseAddrPort("192.0.2.10:5060")}, routed: true},
	}}, d)
	attempt, ok := unpackAttempt(d.attempt)
	require.True(t, ok)
	assert.Equal(t, sipmsg.Attempt{
		Caller: sipmsg.Caller{Identity: sipmsg.MustParseIdentity("+12025550100"), Proof: sipmsg.Signed},
		Others: []sipmsg.Caller{{Identity: sipmsg.MustParseIdentity("sip:a@example.net")}}, Callee: sipmsg.MustParseIdentity("+12025550101"),
		Attestation: "A", Route: "1234", Domain: "example.net", Score: 40, Time: time.Unix(1_800_000_000, 0),
	}, attempt)
}

func TestContactCannotLeadIntoAMorePrivateNetwork(t *testing.T) {
	for _, test := range []struct {
		own, named string
		want       bool
	}{
		{"192.0.2.1:1", "198.51.100.1:1", true}, {"10.0.0.1:1", "10.0.0.2:1", true},
		{"192.0.2.1:1", "10.0.0.2:1", false}, {"192.0.2.1:1", "127.0.0.1:1", false}, {"10.0.0.1:1", "[fe80::1]:1", false},
	} {
		s := side{flow: intake.Flow{Addr: netip.MustParseAddrPort(test.own)}}
		assert.Equal(t, test.want, s.mayName(netip.MustParseAddrPort(test.named)), "%+v", test)
	}
}
