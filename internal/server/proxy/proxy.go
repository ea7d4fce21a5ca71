// Package proxy is the stateful, record-routing SIP proxy of the example programs (RFC 3261,
// Section 16). It stands behind a filter:
//
//	handler, err := sipgomsg.NewHandler(sipmsg.KnownDialogs(p.Known, guard), p.Forward, config)
//	srv.OnNoRoute(handler)
//
// Nothing that a stranger writes chooses where a request goes. One outside a dialog goes to the
// next hop. One inside a dialog goes to the neighbour on the other side of that dialog, if the
// proxy saw the dialog begin, and is refused if it did not.
package proxy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
)

// Config holds the options of a [Proxy].
type Config struct {
	// UDP, TCP and TLS are the local addresses of the server's sockets, as the sockets report them.
	// At least one must be set.
	UDP, TCP, TLS netip.AddrPort

	// Host is the name or address by which others reach the proxy. The default is the sockets'
	// address or, if they listen on all, the local one that leads to the next hop.
	Host string

	// Trust names the callers whose P-Asserted-Identity is passed on.
	Trust sipmsg.Trust

	// MaxDialogs bounds the table of dialogs. When it is full, the dialog that has been quiet for
	// longest is forgotten: that call can no longer be changed, but new ones still get through.
	// Zero means 100,000.
	MaxDialogs int

	// DialogTimeout is how long a dialog may go without a request. Zero means 12 hours.
	DialogTimeout time.Duration

	// RingTimeout is how long an INVITE may go without a response before it is cancelled: Timer C.
	// Zero means just over three minutes.
	RingTimeout time.Duration

	// Edit may change the outgoing copy of a request outside a dialog. An error stops the request.
	Edit func(ctx context.Context, out sipmsg.Request) error

	// Refused sees the refusal of an INVITE outside a dialog before it is passed back. If it
	// returns true, it has sent a final response itself. See [Reply].
	Refused func(ctx context.Context, req *sip.Request, tx sip.ServerTransaction, res *sip.Response) (taken bool)

	// Now is the clock for DialogTimeout. Nil means time.Now.
	Now func() time.Time

	// Logger gets what fails. Nil logs nothing.
	Logger *slog.Logger
}

// A Proxy forwards requests and their responses. It is safe for concurrent use.
type Proxy struct {
	config  Config
	ua      *sipgo.UserAgent
	next    *sip.Uri
	local   local
	dialogs *dialogs

	life    context.Context
	stop    context.CancelFunc
	mu      sync.RWMutex // orders working.Add before working.Wait
	working sync.WaitGroup
}

// New returns a proxy that sends through ua, which must be the server's user agent. If next is the
// zero URI, new requests can only go through [Proxy.Fork].
func New(ua *sipgo.UserAgent, next sipmsg.URI, config Config) (*Proxy, error) {
	switch {
	case ua == nil:
		return nil, errors.New("proxy: the user agent is nil")
	case config.MaxDialogs < 0:
		return nil, fmt.Errorf("proxy: Config.MaxDialogs is negative: %d", config.MaxDialogs)
	case config.DialogTimeout < 0:
		return nil, fmt.Errorf("proxy: Config.DialogTimeout is negative: %s", config.DialogTimeout)
	case config.RingTimeout < 0:
		return nil, fmt.Errorf("proxy: Config.RingTimeout is negative: %s", config.RingTimeout)
	}
	config.RingTimeout = cmp.Or(config.RingTimeout, 181*time.Second)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	if config.Now == nil {
		config.Now = time.Now
	}
	p := &Proxy{config: config, ua: ua}
	var err error
	if !next.IsZero() {
		if p.next, err = parseHop(next.String()); err != nil {
			return nil, fmt.Errorf("proxy: the next hop: %w", err)
		}
	}
	if p.local, err = newLocal(config, p.next); err != nil {
		return nil, err
	}
	p.dialogs = newDialogs(cmp.Or(config.MaxDialogs, 100_000), cmp.Or(config.DialogTimeout, 12*time.Hour), config.Now)
	p.life, p.stop = context.WithCancel(context.Background())
	return p, nil
}

// Known reports whether req belongs to a dialog that began through this proxy.
func (p *Proxy) Known(req sipmsg.Request) bool {
	_, _, ok := p.dialogs.find(req)
	return ok
}

// Dialogs returns how many dialogs the proxy knows, early ones included.
func (p *Proxy) Dialogs() int {
	return p.dialogs.count()
}

// Close cancels the calls that are still ringing, answers them with 503 and returns when that is
// done. Call it before closing the user agent.
func (p *Proxy) Close() {
	p.mu.Lock()
	p.stop()
	p.mu.Unlock()
	p.working.Wait()
}

// enter reports whether the proxy still runs. If so, the caller must call working.Done.
func (p *Proxy) enter() bool {
	p.mu.RLock()
	defer p.mu.RUnlock()
	if p.life.Err() != nil {
		return false
	}
	p.working.Add(1)
	return true
}
