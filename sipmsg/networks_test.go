package sipmsg_test

import (
	"flag"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
)

func TestNetworksAsAFlag(t *testing.T) {
	var networks sipmsg.Networks
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.Var(&networks, "trust", "")
	require.NoError(t, flags.Parse([]string{"-trust", "192.0.2.9/30, 2001:db8::1", "-trust", "::ffff:192.0.2.128/121,fe80::1%eth0"}))
	refused(t, networks.Set("192.0.2.1,example.com"), sipmsg.ErrMalformed, `"example.com"`)
	refused(t, networks.Set("192.0.2.0/33"), sipmsg.ErrMalformed, "192.0.2.0/33")
	assert.Equal(t, "192.0.2.8/30,2001:db8::1/128,192.0.2.128/25,fe80::1/128", networks.String())

	for addr, want := range map[string]bool{
		"192.0.2.11": true, "::ffff:192.0.2.8": true, "192.0.2.200": true, "fe80::1%eth1": true,
		"192.0.2.12": false, "192.0.2.1": false, "2001:db8::2": false,
	} {
		assert.Equal(t, want, networks.Contains(netip.MustParseAddr(addr)), addr)
	}
}

func TestTransports(t *testing.T) {
	for transport, want := range map[sipmsg.Transport][2]bool{
		"": {false, false}, sipmsg.UDP: {false, false}, sipmsg.TCP: {true, false}, sipmsg.WS: {true, false},
		sipmsg.TLS: {true, true}, sipmsg.WSS: {true, true},
	} {
		assert.Equal(t, want, [2]bool{transport.Reliable(), transport.Secure()}, transport)
	}
}
