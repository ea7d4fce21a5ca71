package analytics

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/screening/analytics/internal/table"
	"github.com/sipguard/sipguard/sipmsg"
)

// Config says how an [Engine] judges. The zero value keeps its state in memory.
type Config struct {
	Thresholds Thresholds

	// Signals are reasons of your own.
	Signals []Signal

	// MaxNumbers caps the callers that are remembered, and all other state in proportion. The
	// default is 1,048,576, at about 170 bytes each once every table is full.
	MaxNumbers int

	// Store, if not nil, keeps what the engine learns, and shares it with the others that use it.
	Store Store

	// Logger is told when the store fails and when it is back. Nil logs nothing.
	Logger *slog.Logger

	// Now is the clock for what has no time of its own. The default is time.Now.
	Now func() time.Time
}

// Thresholds are the scores from which a call gets each treatment. Zero means the default: 50, 70
// and 90, or the threshold before it if that is higher. One above 100 is never reached.
//
// Whatever they are, a call is blocked only on firm ground: the reports of more than three
// subscribers, an impossible number, or a [Signal] that may block. Otherwise it is challenged.
type Thresholds struct {
	Label     int `json:"label,omitempty"`
	Challenge int `json:"challenge,omitempty"`
	Block     int `json:"block,omitempty"`
}

// String returns the three scores in force, as in "50,70,90".
func (t Thresholds) String() string {
	t = t.withDefaults()
	return fmt.Sprintf("%d,%d,%d", t.Label, t.Challenge, t.Block)
}

// Set reads what [Thresholds.String] returns, which makes a *Thresholds a flag.Value.
func (t *Thresholds) Set(text string) error {
	var read Thresholds
	_, err := fmt.Sscanf(text+"\n", "%d,%d,%d\n", &read.Label, &read.Challenge, &read.Block)
	if err != nil || !read.rise() {
		return errors.New("not three rising scores, to label, challenge and block from, such as 50,70,90")
	}
	*t = read
	return nil
}

func (t Thresholds) withDefaults() Thresholds {
	t.Label = cmp.Or(t.Label, 50)
	t.Challenge = cmp.Or(t.Challenge, max(70, t.Label))
	t.Block = cmp.Or(t.Block, max(90, t.Challenge))
	return t
}

func (t Thresholds) rise() bool {
	return 0 < t.Label && t.Label <= t.Challenge && t.Challenge <= t.Block
}

// A Signal is a reason of your own.
type Signal struct {
	// Name is what logs and metrics show: letters, digits and hyphens.
	Name string

	// Points returns from -100 to 100, and 0 where the signal does not apply. It runs inline and
	// concurrently, and must not change a.
	Points func(ctx context.Context, a *sipmsg.Attempt) int

	// MayBlock says that points from this signal are firm ground to block a call.
	MayBlock bool
}

func (c Config) withDefaults() Config {
	c.Thresholds, c.Signals = c.Thresholds.withDefaults(), slices.Clone(c.Signals)
	c.MaxNumbers = cmp.Or(c.MaxNumbers, 1<<20)
	if c.Now == nil {
		c.Now = time.Now
	}
	return c
}

func (c Config) validate() error {
	switch {
	case !c.Thresholds.rise():
		return fmt.Errorf("analytics: Config.Thresholds are %s, which are not positive and rising", c.Thresholds)
	case c.MaxNumbers < 0 || c.MaxNumbers > table.MaxLimit:
		return fmt.Errorf("analytics: Config.MaxNumbers is not from 0 to %d", table.MaxLimit)
	case setting.IsTypedNil(c.Store):
		return errors.New("analytics: Config.Store holds a nil pointer; leave it out instead")
	}
	for i, signal := range c.Signals {
		if !sipmsg.IsToken(signal.Name) || signal.Points == nil {
			return fmt.Errorf("analytics: Config.Signals[%d] needs Points, and a Name of letters, digits and hyphens", i)
		}
	}
	return nil
}
