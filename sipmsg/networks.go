package sipmsg

import (
	"net/netip"
	"strings"
)

// Networks is a set of IP networks, such as the trunks whose P-Asserted-Identity counts. The zero
// value holds no address. A *Networks is a flag.Value that may be repeated.
type Networks []netip.Prefix

// ParseNetworks reads networks in CIDR form and single addresses. One string may hold several,
// with commas between them.
func ParseNetworks(texts ...string) (Networks, error) {
	var networks Networks
	for _, text := range Split(strings.Join(texts, ","), ',') {
		prefix, err := netip.ParsePrefix(text)
		if err != nil {
			addr, err := netip.ParseAddr(text)
			if err != nil {
				return nil, malformed("network", "%.64q is neither an IP address nor a network such as 192.0.2.0/24", text)
			}
			prefix = netip.PrefixFrom(addr, addr.BitLen())
		}
		if addr := prefix.Addr(); addr.Is4In6() && prefix.Bits() >= 96 {
			prefix = netip.PrefixFrom(addr.Unmap(), prefix.Bits()-96)
		}
		networks = append(networks, prefix.Masked())
	}
	return networks, nil
}

// Contains reports whether one of the networks holds addr. An IPv4 address counts as IPv4 also
// when a dual-stack socket shows it in IPv6 form.
func (n Networks) Contains(addr netip.Addr) bool {
	for _, prefix := range n {
		if prefix.Contains(addr.Unmap().WithZone("")) {
			return true
		}
	}
	return false
}

// Set adds the networks in text.
func (n *Networks) Set(text string) error {
	more, err := ParseNetworks(text)
	*n = append(*n, more...)
	return err
}

// String returns the networks with commas between them.
func (n Networks) String() string {
	texts := make([]string, len(n))
	for i, prefix := range n {
		texts[i] = prefix.String()
	}
	return strings.Join(texts, ",")
}
