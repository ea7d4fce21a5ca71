// Package intake is the first half of the call path, which package front and the examples' proxy
// share. It reads a request from its bytes, has a filter judge it once, and answers what is refused.
package intake

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/emergency"
	"github.com/sipguard/sipguard/sipmsg"
)

// The timers of RFC 3261, Section 17.
const (
	T1       = 500 * time.Millisecond
	T2       = 4 * time.Second
	Lifetime = 64 * T1
)

// A Host is what stands behind a gate. Its methods are called with the gate locked.
type Host interface {
	// Send sends a message without waiting, and keeps no hold of wire.
	Send(wire []byte, to Flow)

	// Admit takes over a request that has passed, or whose verdict has a Flow.
	Admit(r *Request, verdict sipmsg.Verdict)

	// Pending returns how many admitted requests await their final response.
	Pending() int
}

// Config holds the options of a [Gate].
type Config struct {
	// Secret keys the IDs. Nil means a random one.
	Secret []byte

	// Rate is how many new requests a second an untrusted source may send before it is banned for
	// Ban. Zero means no limit, and a minute.
	Rate float64
	Ban  time.Duration

	// MaxPending is how many requests may await an answer before new ones get 503. Zero means 20,000.
	MaxPending int

	// Emergency holds the numbers that no limit applies to. Nil means 911 and 112.
	Emergency []string

	// Flush sends what Host.Send has queued. The gate calls it where no reader of the socket will.
	Flush func()

	// Busy reports whether the host has timers that cannot wait a second. Nil means never.
	Busy func() bool

	// Now returns the time since the start. Nil means the system's.
	Now func() time.Duration

	Logger *slog.Logger
}

// Stats count what a gate did without asking the filter.
type Stats struct {
	Repeated, Limited, Bans, Overloaded, Unreadable uint64
}

// A Gate is the server's side of the transactions that a filter judges. Hold its lock for each
// method but Run and Wait. The host keeps its own state under the same lock.
type Gate struct {
	sync.Mutex
	Stats  Stats
	Logger *slog.Logger // folds repeated lines

	config    Config
	emergency emergency.Numbers
	host      Host
	folder    Folder
	epoch     time.Time
	limiter   *limiter // nil with no Rate
	history   history
	waiting   map[ID]*Request
	unacked   map[ID]*refusal
	refused   recentTags
	closed    bool

	ticks ticks

	// Until wary, filters are expected to wait, and each runs in a goroutine of its own.
	wary     time.Duration
	wasSlow  bool
	inFilter atomic.Int32
	judging  sync.WaitGroup

	spare []*Request
	buf   []byte
}

// New returns a gate in front of host.
func New(host Host, config Config) (*Gate, error) {
	numbers, err := emergency.Read(config.Emergency)
	if err != nil {
		return nil, fmt.Errorf("Config.Emergency %w", err)
	}
	config.MaxPending = cmp.Or(config.MaxPending, 20_000)
	if config.Secret == nil {
		config.Secret = []byte(rand.Text())
	}
	g := &Gate{config: config, emergency: numbers, host: host, folder: Fold(config.Logger), epoch: time.Now(), waiting: map[ID]*Request{}, unacked: map[ID]*refusal{}}
	g.Logger = slog.New(g.folder)
	if config.Rate > 0 {
		g.limiter = newLimiter(config.Rate, cmp.Or(config.Ban, time.Minute))
	}
	return g, nil
}

// Now returns the time on the gate's clock, which never steps.
func (g *Gate) Now() time.Duration {
	if g.config.Now != nil {
		return g.config.Now()
	}
	return time.Since(g.epoch)
}

// Pending returns how many requests await the filter, or a final response from beyond the host.
func (g *Gate) Pending() int { return len(g.waiting) + g.host.Pending() }

// MaxPending returns the cap in force.
func (g *Gate) MaxPending() int { return g.config.MaxPending }

// Close answers 503 to the requests that wait, and to all new ones.
func (g *Gate) Close() {
	g.closed = true
	for _, r := range g.waiting {
		g.abandon(r, Unavailable())
	}
}

// Wait returns, after Close, when no filter runs in a goroutine of the gate's.
func (g *Gate) Wait() { g.judging.Wait() }

// Unavailable returns a 503.
func Unavailable() sipmsg.Reply { return sipmsg.Reply{Code: 503, Reason: "Service Unavailable"} }
