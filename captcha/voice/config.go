package voice

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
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
	// five seconds, and three times that for a caller who takes text, video or a page.
	Wait time.Duration

	// MaxDuration limits the test and its REFER. The default is 90 seconds.
	MaxDuration time.Duration

	// MaxCalls is the most tests at once. Any more get Untestable, or 480. The default is 256.
	MaxCalls int

	// Bridge, if not nil, connects a caller who passed and cannot be sent on by REFER. Without one,
	// such a caller is asked to call again.
	Bridge sipmsg.Bridge

	// JoinAnonymous gives an anonymous caller to the Bridge with no REFER. Set it if the callee
	// challenges INVITEs: the first would use up the cookie, and the second be tested anew.
	JoinAnonymous bool

	// MaxRinging is how long the bridge lets the callee's phone ring. The default is two minutes.
	MaxRinging time.Duration

	// Untestable, if not nil, treats a caller for whom CanAnswer is false or the tester is full.
	// That is known before the call is answered, so it may pass or label the call. By default such
	// a caller gets 488, 420 or 480.
	Untestable sipmsg.Treatment

	// CanAnswer tells Untestable's callers by their INVITE. sipgocall's agent has this method.
	CanAnswer func(invite sipmsg.Request) bool

	// Learner, usually the Guard, is told who passed and failed, and how each call ended that the
	// bridge placed. It hears only of calls that have an attempt: see [sipmsg.AttemptFrom].
	Learner sipmsg.Learner

	// PageURL is the HTTPS address at which you serve the tester. If it is set, a caller whose phone
	// can show a page is referred to the test there too (RFC 5629).
	PageURL string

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

	// Observe, if not nil, is called when a call that the tester took is over or joined. It must not block.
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

	// These tell of a call that the bridge places. Ringing is only written. If the speaker cannot
	// say the English of the other two, NotConnected stands in.
	Ringing  string `json:",omitempty"` // "Ringing."
	Busy     string `json:",omitempty"` // "The line is busy.", which the busy tone follows
	NoAnswer string `json:",omitempty"` // "There is no answer."
}

// An Event is the end of one call. Its caller may share the request's memory.
type Event struct {
	Caller sipmsg.Caller
	Result Result

	// Transferred means that the caller reported reaching the callee. Many phones hang up as soon
	// as they have the REFER, and then it stays false.
	Transferred bool

	// Status is the callee's final status, if the bridge called: 200 for a joined call, 408 if it
	// rang out, 487 if the caller gave up.
	Status int `json:",omitempty"`

	// Err is what cut the call short, such as [sipmsg.ErrCallEnded] or [sipmsg.ErrTransferFailed].
	Err error
}

func (c Config) withDefaults() (Config, error) {
	switch u, err := url.Parse(c.PageURL); {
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
	case c.MaxRinging < 0:
		return Config{}, errors.New("voice: Config.MaxRinging is negative")
	case c.PageURL != "" && (err != nil || u.Scheme != "https" || u.Hostname() == "" || strings.ContainsAny(c.PageURL, "?#")):
		return Config{}, fmt.Errorf("voice: Config.PageURL is %q, not an HTTPS URL with only a host and a path", c.PageURL)
	}
	for name, value := range map[string]any{
		"Bridge": c.Bridge, "Untestable": c.Untestable, "Learner": c.Learner, "NonCalls": c.NonCalls, "Speaker": c.Speaker,
		"Trust.STIR": c.Trust.STIR, "Trust.Plan": c.Trust.Plan,
	} {
		if setting.IsTypedNil(value) {
			return Config{}, fmt.Errorf("voice: Config.%s holds a nil %T", name, value)
		}
	}
	c.MaxRinging = cmp.Or(c.MaxRinging, 2*time.Minute)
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

func (c Config) wait(reads bool) time.Duration {
	if reads {
		return cmp.Or(c.Wait, 15*time.Second)
	}
	return cmp.Or(c.Wait, 5*time.Second)
}
