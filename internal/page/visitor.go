package page

import (
	"net/http"
	"net/netip"
)

// Visitor names who sent a request, for a limit on rate: its IPv4 address, or its IPv6 /64, since
// one customer has at least that.
func Visitor(r *http.Request) string {
	source, err := netip.ParseAddrPort(r.RemoteAddr)
	if err != nil {
		return r.RemoteAddr
	}
	addr := source.Addr().Unmap().WithZone("")
	return netip.PrefixFrom(addr, min(addr.BitLen(), 64)).Masked().String()
}
