package mailbox

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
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

	// Plan, if not nil, lets a user whose identity is a global number be reached by its national form.
	Plan sipmsg.DialPlan

	// Revoked, if not nil, is asked just before each delivery. With true the message is deleted, and
	// with an error it waits. Beside a consent relay, have it call the relay's method of that name.
	Revoked func(context.Context, sipmsg.Outgoing) (bool, error)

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
	if err := errors.Join(
		setting.Default(&c.MaxPerUser, "mailbox: Config.MaxPerUser", 100),
		setting.Default(&c.MaxMessages, "mailbox: Config.MaxMessages", 10_000),
		setting.Default(&c.MaxBytes, "mailbox: Config.MaxBytes", 16<<10),
		setting.Default(&c.Retention, "mailbox: Config.Retention", 7*24*time.Hour),
		setting.Default(&c.Interval, "mailbox: Config.Interval", 30*time.Second),
	); err != nil {
		return Config{}, err
	}
	if setting.IsTypedNil(c.Store) || setting.IsTypedNil(c.Plan) {
		return Config{}, errors.New("mailbox: Config.Store or Config.Plan holds a nil pointer")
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
	return c, nil
}
