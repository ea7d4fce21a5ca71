package mailbox

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/sipmsg/seal"
)

// Config holds a [Mailbox]'s options. With the zero value, messages last as long as the process.
type Config struct {
	// Store keeps the messages. Package sqlstore has a durable one. Nil means [NewMemoryStore].
	Store Store

	// Keys seals the messages. It is required with a Store, since they open only with the same
	// keys. Keep an old key for Retention after a rotation.
	Keys *seal.Keyring

	// Forward makes the mailbox take the messages of online users too, and deliver them at once.
	// It is for a server that has no proxy to pass them to.
	Forward bool

	MaxPerUser  int // messages waiting for one user; default 100
	MaxMessages int // messages waiting for all users; default 10,000
	MaxBytes    int // of a message's body and the headers that are kept; default 16 KiB

	// Retention is how long a message waits, unless its Expires header says less. Default 7 days.
	Retention time.Duration

	// Interval is how often [Mailbox.Run] retries, and looks for what other nodes have stored.
	// Default 30 s.
	Interval time.Duration

	Now    func() time.Time // nil means time.Now
	Logger *slog.Logger     // nil logs nothing
}

func (c Config) withDefaults() (Config, error) {
	for _, limit := range [...]struct {
		name     string
		negative bool
	}{
		{"MaxPerUser", c.MaxPerUser < 0}, {"MaxMessages", c.MaxMessages < 0}, {"MaxBytes", c.MaxBytes < 0},
		{"Retention", c.Retention < 0}, {"Interval", c.Interval < 0},
	} {
		if limit.negative {
			return Config{}, fmt.Errorf("mailbox: Config.%s is negative", limit.name)
		}
	}
	if c.Store != nil && c.Keys == nil {
		return Config{}, errors.New("mailbox: Config.Store needs Config.Keys, or no message would open after a restart")
	}
	if c.Store == nil {
		c.Store = NewMemoryStore()
	}
	if c.Now == nil {
		c.Now = time.Now
	}
	c.Keys = cmp.Or(c.Keys, seal.NewKeyring())
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	c.MaxPerUser = cmp.Or(c.MaxPerUser, 100)
	c.MaxMessages = cmp.Or(c.MaxMessages, 10_000)
	c.MaxBytes = cmp.Or(c.MaxBytes, 16<<10)
	c.Retention = cmp.Or(c.Retention, 7*24*time.Hour)
	c.Interval = cmp.Or(c.Interval, 30*time.Second)
	return c, nil
}
