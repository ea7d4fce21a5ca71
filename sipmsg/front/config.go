package front

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// Config holds the options of a [Conn]. With the zero value no source is limited.
type Config struct {
	// Rate is how many new requests a second one source may send, with two seconds' worth at once.
	// Past it the source is banned: its new requests get no answer, and its calls in progress go on.
	// A source is an IPv4 address or an IPv6 /64. Zero means no limit.
	Rate float64

	// Ban is how long a ban lasts. Zero means a minute.
	Ban time.Duration

	// Trusted holds your trunks. They are never limited, so a forged source cannot get one banned.
	Trusted sipmsg.Networks

	// Emergency holds the numbers that no limit applies to, besides urn:service:sos. Nil means 911
	// and 112.
	Emergency []string

	// MaxPending is how many requests may wait for the filter. Past it, new ones get 503 with
	// Retry-After. Zero means 20,000.
	MaxPending int

	// Flows hands the stack an INVITE whose verdict has a [sipmsg.Flow]. Set it only if the stack's
	// handlers are behind [Conn.Filter], or such calls would pass. Without it they get the Reply.
	Flows bool

	// Logger gets bans, overload, unreadable messages and the filter's failures, with repeated lines
	// folded. Nil logs nothing.
	Logger *slog.Logger `json:"-"`
}

func (c Config) validate() error {
	switch {
	case !(c.Rate >= 0):
		return fmt.Errorf("front: Config.Rate is %v, not zero or more", c.Rate)
	case c.Ban < 0:
		return fmt.Errorf("front: Config.Ban is negative: %s", c.Ban)
	case c.MaxPending < 0:
		return fmt.Errorf("front: Config.MaxPending is negative: %d", c.MaxPending)
	}
	return nil
}

// Stats count what a [Conn] did without asking the filter.
type Stats struct {
	_ [0]func() // not comparable, so that it can grow

	Repeated   uint64 `json:"repeated"`   // retransmissions
	Limited    uint64 `json:"limited"`    // requests from a banned source
	Bans       uint64 `json:"bans"`       // times that a source was banned
	Overloaded uint64 `json:"overloaded"` // requests past MaxPending
	Unreadable uint64 `json:"unreadable"` // datagrams that were no request
}
