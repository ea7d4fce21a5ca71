package redress

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"time"

	"github.com/sipguard/sipguard/internal/page"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
)

// Config adjusts a [Desk]. The zero value is safe.
type Config struct {
	// GrantFor is how long a grant lasts unless its decision says. The default is 90 days.
	GrantFor time.Duration

	// Retention is how long an appeal is kept once it is decided and its grant has ended. The default
	// is 365 days.
	Retention time.Duration

	// MaxPending caps the appeals that wait for a decision. The default is 10,000.
	MaxPending int

	// MaxPerHour caps the forms that one source may post in an hour. The default is 60.
	MaxPerHour int

	// Source names the sender of a form, for MaxPerHour. The default is its IPv4 address or its
	// IPv6 /64. Behind a reverse proxy, read the header that it sets.
	Source func(r *http.Request) string

	// Complete, if not nil, may add to what a reference says before its appeal is stored: from a
	// journal, the identity behind a [jwscard.Alias].
	Complete func(ctx context.Context, record jwscard.Record) jwscard.Record

	// OnAppeal is told of each new appeal once it is durable, on the node that took it. The
	// caller's answer waits for it.
	OnAppeal func(ctx context.Context, appeal Appeal)

	// Forgive should clear a caller's score. It is called on each running node when an appeal is
	// granted for all callees.
	Forgive func(caller sipmsg.Identity)

	// Interval is how often [Desk.Run] asks for other nodes' changes. The default is a second.
	Interval time.Duration

	// Logger gets each appeal and decision, and the store's failures. Nil logs nothing.
	Logger *slog.Logger

	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

func (c *Config) complete() error {
	const day = 24 * time.Hour
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	if c.Now == nil {
		c.Now = time.Now
	}
	if c.Source == nil {
		c.Source = page.Visitor
	}
	return cmp.Or(
		setting.Default(&c.GrantFor, "redress: Config.GrantFor", 90*day),
		setting.Default(&c.Retention, "redress: Config.Retention", 365*day),
		setting.Default(&c.MaxPending, "redress: Config.MaxPending", 10_000),
		setting.Default(&c.MaxPerHour, "redress: Config.MaxPerHour", 60),
		setting.Default(&c.Interval, "redress: Config.Interval", time.Second),
	)
}
