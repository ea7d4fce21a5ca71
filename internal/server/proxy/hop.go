package proxy

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	lookUpTimeout = 5 * time.Second
	nameLifetime  = time.Minute
	maxHops       = 4096
)

// A hop is a neighbour that new requests can be sent to.
type hop struct {
	hopKey
	uri    sipmsg.URI
	own    bool // the operator named it, so it is trusted
	number int  // its place in the operator's list

	// A connection comes from any port. With byVia, the port in its Via counts instead. sender is where
	// the hop's last answer to OPTIONS came from, if by UDP.
	byVia  bool
	sender netip.AddrPort

	addrs    []netip.AddrPort // in the order in which they are tried
	literal  bool
	lookedUp time.Duration
	waiters  []func() // not nil during a look-up

	// Until noTCP, a large request goes by UDP, since the hop took no connection.
	noTCP time.Duration

	down         bool
	probing      chan struct{} // not nil while an OPTIONS is out, and closed after it
	heard, asked time.Duration
}

type hopKey struct {
	host, name string
	port       uint16 // 0 if the URI names none
	transport  sipmsg.Transport
	onlyUDP    bool // the URI asks for it
}

// transportOf returns the transport that leads to a URI, and whether the URI says so.
func transportOf(uri sipmsg.URI) (transport sipmsg.Transport, named bool) {
	name, _ := uri.Params().Get("transport")
	switch transport = sipmsg.Transport(strings.ToUpper(cmp.Or(name, "UDP"))); {
	case uri.Scheme() != "sips":
		return transport, name != ""
	case transport == sipmsg.WS || transport == sipmsg.WSS:
		return sipmsg.WSS, true
	}
	return sipmsg.TLS, true
}

// addrOf returns the address in a URI, and whether it has one. A host name gives only the port.
func addrOf(uri sipmsg.URI) (addr netip.AddrPort, literal bool) {
	port, host := uint16(uri.Port()), uri.Host()
	if port == 0 {
		transport, _ := transportOf(uri)
		port = intake.DefaultPort(transport)
	}
	ip, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return netip.AddrPortFrom(ip.Unmap(), port), err == nil
}

func newHop(uri sipmsg.URI, name string) (*hop, error) {
	transport, named := transportOf(uri)
	switch {
	case uri.Host() == "":
		return nil, fmt.Errorf("%.64q is not a SIP or SIPS URI", uri)
	case transport != sipmsg.UDP && !transport.Reliable():
		return nil, fmt.Errorf("the transport of %.64q is none of UDP, TCP, TLS, WS and WSS", uri)
	}
	h := &hop{uri: uri, hopKey: hopKey{host: uri.Host(), name: name, port: uint16(uri.Port()), transport: transport, onlyUDP: named && transport == sipmsg.UDP}}
	if addr, literal := addrOf(uri); literal {
		h.addrs, h.literal = []netip.AddrPort{addr}, true
	} else if name == "" {
		h.name = h.host
	}
	return h, nil
}

// ownHops returns hops that the operator named. Their names are looked up now, to know their requests.
func (p *Proxy) ownHops(uris []sipmsg.URI, byVia bool) (hops []*hop, err error) {
	for number, uri := range uris {
		h, err := newHop(uri, "")
		if err != nil {
			return nil, err
		}
		if h.own, h.number, h.byVia = true, number, byVia || h.transport.Reliable(); !h.literal {
			h.addrs = p.lookUp(h)
		}
		if len(h.addrs) > 0 && p.self.isAt(h.addrs[0]) {
			return nil, fmt.Errorf("%.64q is the proxy's own address", uri)
		}
		hops = append(hops, h)
	}
	return hops, nil
}

// hopTo returns the hop for a URI, with what is known of it from earlier requests.
func (p *Proxy) hopTo(uri sipmsg.URI, name string) (*hop, error) {
	h, err := newHop(uri, name)
	if err != nil {
		return nil, err
	}
	if known := p.hops[h.hopKey]; known != nil {
		return known, nil
	}
	if len(p.hops) >= maxHops {
		clear(p.hops)
	}
	p.hops[h.hopKey] = h
	return h, nil
}

func (h *hop) flow() intake.Flow { return h.flowTo(h.addrs[0]) }

func (h *hop) flowTo(addr netip.AddrPort) intake.Flow {
	to := intake.Flow{Transport: h.transport, Addr: addr}
	if h.transport.Secure() {
		to.Name = h.name
	}
	return to
}

// resolve calls then once the hop has addresses, or has turned out to have none. Old ones serve
// while new ones are looked up, so that a slow name server delays no call.
func (p *Proxy) resolve(h *hop, then func()) {
	if h.waiters == nil && !h.literal && (len(h.addrs) == 0 || p.gate.Now()-h.lookedUp > nameLifetime) {
		h.waiters = []func(){}
		p.working.Go(func() {
			addrs := p.lookUp(h)
			p.locked(func() {
				waiters := h.waiters
				if h.waiters, h.lookedUp = nil, p.gate.Now(); len(addrs) > 0 && !slices.Equal(sorted(addrs), sorted(h.addrs)) {
					h.addrs = addrs
				}
				for _, waiter := range waiters {
					waiter()
				}
			})
		})
	}
	if len(h.addrs) == 0 {
		h.waiters = append(h.waiters, then)
		return
	}
	then()
}

func sorted(addrs []netip.AddrPort) []netip.AddrPort {
	return slices.SortedFunc(slices.Values(addrs), netip.AddrPort.Compare)
}

// lookUp returns a name's addresses that our socket can reach, IPv4 first. A name with none, and no
// port, may have SRV records (RFC 3263, Section 4.2).
func (p *Proxy) lookUp(h *hop) []netip.AddrPort {
	ctx, cancel := context.WithTimeout(p.life, lookUpTimeout)
	defer cancel()
	addrs, err := p.addressesOf(ctx, h.host, cmp.Or(h.port, intake.DefaultPort(h.transport)))
	if len(addrs) == 0 && h.port == 0 {
		service, protocol := "sip", "udp"
		if h.transport.Reliable() {
			protocol = "tcp"
		}
		if h.transport.Secure() {
			service = "sips"
		}
		_, records, _ := p.config.Resolver.LookupSRV(ctx, service, protocol, h.host) // the first error says more
		for _, record := range records {
			more, _ := p.addressesOf(ctx, record.Target, record.Port)
			addrs = append(addrs, more...)
		}
	}
	if len(addrs) == 0 {
		p.gate.Logger.Warn("a hop's name has no address", "hop", h.uri, "error", err)
	}
	return addrs
}

func (p *Proxy) addressesOf(ctx context.Context, host string, port uint16) ([]netip.AddrPort, error) {
	ips, err := p.config.Resolver.LookupNetIP(ctx, "ip", host)
	var addrs []netip.AddrPort
	for _, ip := range ips {
		if bound := p.sockets.Addr.Addr(); bound == netip.IPv6Unspecified() || bound.Is4() == ip.Unmap().Is4() {
			addrs = append(addrs, netip.AddrPortFrom(ip.Unmap(), port))
		}
	}
	slices.SortStableFunc(addrs, func(a, b netip.AddrPort) int { return a.Addr().BitLen() - b.Addr().BitLen() })
	return addrs, err
}
