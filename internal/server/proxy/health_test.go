package proxy

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestCallsThatFailTogetherLeaveADeadAddressOnce(t *testing.T) {
	dead, live := netip.MustParseAddrPort("192.0.2.1:5060"), netip.MustParseAddrPort("192.0.2.2:5060")
	h := &hop{addrs: []netip.AddrPort{dead, live}}
	failed := h.flow()
	for range 2 {
		new(Proxy).markDown(h, failed, "no response")
	}
	assert.Equal(t, live, h.flow().Addr)
}
