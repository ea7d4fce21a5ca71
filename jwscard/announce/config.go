package announce

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

// Config adjusts an [Announcer]. With the zero value nobody is trusted, and so nobody hears anything.
type Config struct {
	// Trust says who gets media: requests from its networks, and callers whose STIR signature
	// verifies (RFC 8688, Section 6).
	Trust sipmsg.Trust

	// Speaker says the message. The default is [speech.Builtin], which spells names and addresses.
	// It is not asked again while calls need the same message.
	Speaker speech.Speaker

	// Phrases replaces any of the English words.
	Phrases Phrases

	// MaxDuration limits the announcement. If it would be longer, the name is left out, and then a
	// shorter contact is tried. The default is 30 seconds: a card goes stale after a minute, and
	// the 608 that links to it comes last.
	MaxDuration time.Duration

	// MaxCalls is the most announcements at once. The default is 256.
	MaxCalls int

	// Logger gets the end of each announcement. Nil logs nothing.
	Logger *slog.Logger

	// Observe, if not nil, is called at the end of each announcement. It must not block.
	Observe func(context.Context, Event)
}

// Phrases are the words around a card's text. An empty field keeps the words beside it.
type Phrases struct {
	RejectedBy string // "Your call was rejected by", which the name follows
	Rejected   string // "Your call was rejected", when the name is not given
	ReachOn    string // "You can reach them on", which a number follows
	ReachAt    string // "You can reach them at", which any other contact follows
	Extension  string // "extension"
}

// An Event is the end of one announcement, or of the attempt at one.
type Event struct {
	// Request is the INVITE. Do not keep it.
	Request sipmsg.Request

	// Err is nil if the caller was sent the whole message.
	Err error
}

func (c Config) withDefaults() (Config, error) {
	switch {
	case c.MaxDuration < 0:
		return Config{}, errors.New("announce: Config.MaxDuration is negative")
	case c.MaxCalls < 0:
		return Config{}, errors.New("announce: Config.MaxCalls is negative")
	case setting.IsTypedNil(c.Speaker), setting.IsTypedNil(c.Trust.STIR), setting.IsTypedNil(c.Trust.Plan):
		return Config{}, errors.New("announce: Config.Speaker, Trust.STIR or Trust.Plan holds a nil pointer")
	}
	c.MaxDuration, c.MaxCalls = cmp.Or(c.MaxDuration, 30*time.Second), cmp.Or(c.MaxCalls, 256)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	c.Phrases = Phrases{
		RejectedBy: cmp.Or(c.Phrases.RejectedBy, "Your call was rejected by"),
		Rejected:   cmp.Or(c.Phrases.Rejected, "Your call was rejected"),
		ReachOn:    cmp.Or(c.Phrases.ReachOn, "You can reach them on"),
		ReachAt:    cmp.Or(c.Phrases.ReachAt, "You can reach them at"),
		Extension:  cmp.Or(c.Phrases.Extension, "extension"),
	}
	if c.Speaker == nil {
		builtin, err := speech.Builtin()
		if err != nil {
			return Config{}, err
		}
		c.Speaker = builtin
	}
	return c, nil
}
