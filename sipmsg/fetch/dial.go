package fetch

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"time"
)

// maxAttempts bounds the connections that one URL can cause.
const maxAttempts = 3

// A Resolver looks up names. A *net.Resolver is one.
type Resolver interface {
	LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error)
}

// A Dialer opens connections. A *net.Dialer is one, and so is a dialer for your outbound proxy.
// It is given only IP addresses that have passed the check, never a name.
type Dialer interface {
	DialContext(ctx context.Context, network, address string) (net.Conn, error)
}

func (c *Client) dial(ctx context.Context, t target) (net.Conn, error) {
	addrs, err := c.addresses(ctx, t.host)
	if err != nil {
		return nil, err
	}
	deadline, _ := ctx.Deadline()
	for i, addr := range addrs {
		// An address that never answers leaves time for the rest.
		attempt, cancel := context.WithTimeout(ctx, time.Until(deadline)/time.Duration(len(addrs)-i))
		var conn net.Conn
		conn, err = c.config.Dialer.DialContext(attempt, "tcp", netip.AddrPortFrom(addr, t.port).String())
		cancel()
		if err == nil {
			return conn, nil
		}
	}
	return nil, failure(ErrUnreachable, err)
}

// addresses returns at least one address of host, and only such as may be dialled.
func (c *Client) addresses(ctx context.Context, host string) ([]netip.Addr, error) {
	found, err := c.resolve(ctx, host)
	if err != nil {
		return nil, failure(ErrUnreachable, err)
	}
	if len(found) == 0 {
		return nil, fmt.Errorf("%w: the host has no address", ErrUnreachable)
	}
	var usable []netip.Addr
	for _, addr := range found {
		if addr = addr.Unmap(); !isPublic(addr) && !c.config.Allow.Contains(addr) {
			continue
		}
		if len(usable) < maxAttempts {
			usable = append(usable, addr)
		} else if addr.Is4() != usable[0].Is4() {
			// One family may be broken on this network, so the other gets a turn.
			usable[1] = addr
			break
		}
	}
	if len(usable) == 0 {
		return nil, fmt.Errorf("%w: %.64q is neither public nor in Config.Allow", ErrAddress, found[0].Unmap().String())
	}
	return usable, nil
}

func (c *Client) resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	if addr, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{addr}, nil
	}
	return c.config.Resolver.LookupNetIP(ctx, "ip", host)
}
