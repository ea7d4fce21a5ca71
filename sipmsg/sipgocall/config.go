package sipgocall

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// Config tunes an [Agent]. The zero value is ready to use.
type Config struct {
	// Addr is the local address for RTP. The default is the one that the INVITE came to. For a
	// caller of the other IP version, the routing table chooses.
	Addr netip.Addr

	// PublicAddr replaces the local address in SDP and Contact, for a server behind one-to-one NAT.
	PublicAddr netip.Addr

	// MinPort and MaxPort bound the ports for RTP, of which a call takes an even one and the next
	// for each of audio, text and video. The defaults are 16384 and 32767.
	MinPort, MaxPort int

	// Trust says whose SDP may name another host than the INVITE's source: its networks, and
	// callers whose STIR signature verifies. Media follows a trunk's own packets, from any of the
	// networks, and a [Bridge] passes on its P-Asserted-Identity.
	Trust sipmsg.Trust

	// Timeout is how long to wait for a PRACK or an ACK. The default is 32 seconds, as in RFC 3261.
	// The answer to a REFER or a BYE gets a quarter of it, since a person is waiting.
	Timeout time.Duration

	// MaxDuration ends a call that is not joined, whatever its flow is doing. The default is 3 minutes.
	MaxDuration time.Duration

	// MaxCalls is the most flows at once. Any more get the verdict's Reply. The default is 1,000.
	MaxCalls int

	// SideHeaders go into each request that starts a dialog beside a call, for KPML or a page. A
	// proxy in front of the agent may need one to send those to the caller.
	SideHeaders []sipmsg.Header `json:",omitzero"`

	// Logger hears why calls were cut short, at level Debug, and of faults inside them. Nil logs nothing.
	Logger *slog.Logger
}

func (c Config) withDefaults() (Config, error) {
	c.Addr, c.PublicAddr = c.Addr.Unmap(), c.PublicAddr.Unmap()
	c.MinPort, c.MaxPort = cmp.Or(c.MinPort, 16384), cmp.Or(c.MaxPort, 32767)
	c.Timeout = cmp.Or(c.Timeout, 32*time.Second)
	c.MaxDuration = cmp.Or(c.MaxDuration, 3*time.Minute)
	c.MaxCalls = cmp.Or(c.MaxCalls, 1000)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))

	_, ports := portRange{c.MinPort, c.MaxPort}.evens()
	switch {
	case c.MinPort < 0 || c.MaxPort > math.MaxUint16 || ports <= 0:
		return Config{}, fmt.Errorf("sipgocall: Config.MinPort %d to Config.MaxPort %d is not a range of ports with an even one in it", c.MinPort, c.MaxPort)
	case c.Addr.IsMulticast():
		return Config{}, fmt.Errorf("sipgocall: Config.Addr %s is not the address of one host", c.Addr)
	case c.PublicAddr.IsUnspecified() || c.PublicAddr.IsMulticast():
		return Config{}, fmt.Errorf("sipgocall: Config.PublicAddr %s is not the address of one host", c.PublicAddr)
	case c.Timeout < 0:
		return Config{}, errors.New("sipgocall: Config.Timeout is negative")
	case c.MaxDuration < 0:
		return Config{}, errors.New("sipgocall: Config.MaxDuration is negative")
	case c.MaxCalls < 0:
		return Config{}, errors.New("sipgocall: Config.MaxCalls is negative")
	case setting.IsTypedNil(c.Trust.STIR) || setting.IsTypedNil(c.Trust.Plan):
		return Config{}, errors.New("sipgocall: Config.Trust.STIR or Trust.Plan holds a nil pointer")
	}
	for _, h := range c.SideHeaders {
		if err := h.Validate(); err != nil {
			return Config{}, fmt.Errorf("sipgocall: Config.SideHeaders: %w", err)
		}
	}
	c.SideHeaders = slices.Clone(c.SideHeaders)
	return c, nil
}
