package voice

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

const maxDigits = 10

// Config adjusts a [Tester]. The zero value asks in English for three digits.
type Config struct {
	// Digits is how many digits to ask for, from 1 to 10. The default is 3.
	Digits int

	// Tries is how often to ask, with new digits each time. The default is 2.
	Tries int

	// Wait is how long the caller may pause after the prompt and between digits. The default is
	// five seconds, and three times that for a caller who takes text.
	Wait time.Duration

	// MaxDuration ends the call, be it in the test or while the callee's phone rings. The default
	// is 90 seconds.
	MaxDuration time.Duration

	// MaxCalls is the most calls at once. Any more get 480. The default is 256.
	MaxCalls int

	// Speaker says the phrases and the digits, once, in [New]. The default is [speech.Builtin].
	Speaker speech.Speaker

	// Phrases replaces any of the English sentences.
	Phrases Phrases

	// NonCalls treats a stranger's requests other than INVITE, such as MESSAGE: a
	// [captcha.Challenger] fits. By default they get 403, unless the gate remembers the sender.
	NonCalls sipmsg.Treatment

	// Trust says who is calling, for [Tester.Filter].
	Trust sipmsg.Trust

	// Logger gets each result. Nil logs nothing.
	Logger *slog.Logger

	// Observe, if not nil, is called when a call that the tester took is over. It must not block.
	Observe func(context.Context, Event)
}

// Phrases are what a caller hears or reads. An empty field keeps the sentence beside it.
type Phrases struct {
	Ask          string // "To continue your call, press", which the digits follow
	Wrong        string // "That was not right."
	Silent       string // "Are you there?"
	Passed       string // "Thank you."
	CallAgain    string // "Please call again.", when the transfer fails
	NotConnected string // "Your call could not be connected.", when calling again would not help
	Goodbye      string // "Goodbye."
}

// An Event is the end of one call. Its caller may share the request's memory.
type Event struct {
	Caller sipmsg.Caller
	Result Result

	// Transferred means that the caller reported reaching the callee. Many phones hang up as soon
	// as they have the REFER, and then it stays false.
	Transferred bool

	// Err is what cut the call short, such as [sipmsg.ErrCallEnded] or [sipmsg.ErrTransferFailed].
	Err error
}

func (c Config) withDefaults() (Config, error) {
	switch {
	case c.Digits < 0 || c.Digits > maxDigits:
		return Config{}, fmt.Errorf("voice: Config.Digits is %d, not from 1 to %d", c.Digits, maxDigits)
	case c.Tries < 0:
		return Config{}, errors.New("voice: Config.Tries is negative")
	case c.Wait < 0:
		return Config{}, errors.New("voice: Config.Wait is negative")
	case c.MaxDuration < 0:
		return Config{}, errors.New("voice: Config.MaxDuration is negative")
	case c.MaxCalls < 0:
		return Config{}, errors.New("voice: Config.MaxCalls is negative")
	}
	c.Digits, c.Tries = cmp.Or(c.Digits, 3), cmp.Or(c.Tries, 2)
	c.MaxDuration, c.MaxCalls = cmp.Or(c.MaxDuration, 90*time.Second), cmp.Or(c.MaxCalls, 256)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	if c.Speaker == nil {
		builtin, err := speech.Builtin()
		if err != nil {
			return Config{}, err
		}
		c.Speaker = builtin
	}
	return c, nil
}

func (c Config) wait(media sipmsg.Media) time.Duration {
	if media.Text {
		return cmp.Or(c.Wait, 15*time.Second)
	}
	return cmp.Or(c.Wait, 5*time.Second)
}
