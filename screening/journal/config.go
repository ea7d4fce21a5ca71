package journal

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
)

// Config adjusts a [Journal]. The zero value is safe.
type Config struct {
	// Retention is how long a row is kept. The default is 28 days.
	Retention time.Duration

	// MaxRows caps the rows in the store. The default is 1,000,000.
	MaxRows int

	// Logger is told when the store fails, and when rows are dropped. Nil logs nothing.
	Logger *slog.Logger

	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

func (c *Config) complete() error {
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	if c.Now == nil {
		c.Now = time.Now
	}
	return cmp.Or(
		setting.Default(&c.Retention, "journal: Config.Retention", 28*24*time.Hour),
		setting.Default(&c.MaxRows, "journal: Config.MaxRows", 1_000_000),
	)
}
