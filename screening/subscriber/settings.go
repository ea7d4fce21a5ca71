package subscriber

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
)

// ErrInvalid means that settings were refused. The error names the part that is wrong.
var ErrInvalid = errors.New("subscriber: invalid settings")

// Settings are one subscriber's choices. The zero value has chosen nothing.
type Settings struct {
	Level     Level     `json:"level"`
	Anonymous Anonymous `json:"anonymous"`

	// Block wins over Allow. Both win over the operator's lists and over a granted appeal.
	Allow []Entry `json:"allow"`
	Block []Entry `json:"block"`
}

// isDefault reports whether nothing has been chosen.
func (s Settings) isDefault() bool {
	return s.Level == LevelDefault && s.Anonymous == AnonymousPass && len(s.Allow)+len(s.Block) == 0
}

// A Level is the most that analytics may do to a subscriber's calls.
type Level uint8

// The levels. LevelDefault stands for Config.DefaultLevel.
const (
	LevelDefault Level = iota
	LevelOff
	LevelLabel
	LevelChallenge
	LevelBlock
)

func levelNames() []string { return []string{"default", "off", "label", "challenge", "block"} }

// String returns "default", "off", "label", "challenge" or "block".
func (l Level) String() string { return nameOf(l, levelNames()) }

// MarshalText returns the text of [Level.String].
func (l Level) MarshalText() ([]byte, error) { return []byte(l.String()), nil }

// UnmarshalText reads a level's name.
func (l *Level) UnmarshalText(text []byte) error {
	return setting.ByName(l, string(text), "subscriber: the level", levelNames()...)
}

// Anonymous says what becomes of a caller who withholds their number.
type Anonymous uint8

// The choices.
const (
	AnonymousPass   Anonymous = iota // screened like any other caller
	AnonymousReject                  // refused with 433 (RFC 5079)
)

func anonymousNames() []string { return []string{"pass", "reject"} }

// String returns "pass" or "reject".
func (a Anonymous) String() string { return nameOf(a, anonymousNames()) }

// MarshalText returns the text of [Anonymous.String].
func (a Anonymous) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads "pass" or "reject".
func (a *Anonymous) UnmarshalText(text []byte) error {
	return setting.ByName(a, string(text), "subscriber: anonymous", anonymousNames()...)
}

func nameOf[T ~uint8](value T, names []string) string {
	if int(value) >= len(names) {
		return fmt.Sprintf("%T(%d)", value, uint8(value))
	}
	return names[value]
}

// An Entry is one line of a subscriber's list. In JSON it is a string, or {"entry", "expires"} if
// it ends.
type Entry struct {
	// Text is spelt as in a list file: a number, a prefix such as +1900*, or a URI.
	Text string

	// Expires is when the entry stops counting. Zero means never.
	Expires time.Time
}

type expiringEntry struct {
	Text    string    `json:"entry"`
	Expires time.Time `json:"expires"`
}

// MarshalJSON writes a string unless the entry expires.
func (e Entry) MarshalJSON() ([]byte, error) {
	if e.Expires.IsZero() {
		return json.Marshal(e.Text)
	}
	return json.Marshal(expiringEntry(e))
}

// UnmarshalJSON reads either form. It refuses an unknown member, since a misspelt "expires" would
// make the entry last for ever.
func (e *Entry) UnmarshalJSON(data []byte) error {
	*e = Entry{}
	if !bytes.HasPrefix(data, []byte("{")) {
		return json.Unmarshal(data, &e.Text)
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	return decoder.Decode((*expiringEntry)(e))
}

func (e Entry) countsAt(now time.Time) bool {
	return e.Expires.IsZero() || now.Before(e.Expires)
}
