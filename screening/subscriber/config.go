package subscriber

import (
	"cmp"
	"errors"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

// Config adjusts a [Book]. The zero value is safe.
type Config struct {
	// Plan reads the national numbers in entries. Give the Guard's. Nil guesses no country.
	Plan *dialplan.Plan

	// DefaultLevel is the level of whoever has chosen none. The default is LevelBlock, so that
	// subscribers opt out.
	DefaultLevel Level

	// AllowProof is the least proof that a caller needs for an allow list to apply.
	AllowProof sipmsg.Proof

	// MaxEntries caps each list of each subscriber. The default is 10,000.
	MaxEntries int

	// Interval is how often [Book.Run] asks for other nodes' changes. The default is a second.
	Interval time.Duration

	// Logger is told when the store fails. Nil logs nothing.
	Logger *slog.Logger

	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

func (c *Config) complete() error {
	if c.DefaultLevel > LevelBlock {
		return errors.New("subscriber: Config.DefaultLevel is not a level")
	}
	if c.Plan == nil {
		// One plan for all entries, since making one costs far more than reading an entry.
		c.Plan, _ = dialplan.New("") // only an unknown country fails
	}
	c.DefaultLevel = cmp.Or(c.DefaultLevel, LevelBlock)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	if c.Now == nil {
		c.Now = time.Now
	}
	return cmp.Or(
		setting.Default(&c.MaxEntries, "subscriber: Config.MaxEntries", 10_000),
		setting.Default(&c.Interval, "subscriber: Config.Interval", time.Second),
	)
}
