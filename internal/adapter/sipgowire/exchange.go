package sipgowire

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
)

const (
	// probeTimeout is how long a request that could go by UDP waits for a connection. A phone's
	// firewall may drop the attempt without a word.
	probeTimeout = 2 * time.Second

	// fileWait is the pause before a process that has run out of files tries again.
	fileWait = 50 * time.Millisecond
)

// An Exchanger sends requests through a sipgo client, and makes up for what the client's Do lacks:
// it falls back to UDP, shares sockets, gives up on a peer that does not read, and cancels. It is
// safe for concurrent use.
type Exchanger struct {
	Client *sipgo.Client

	peers   peers
	sockets sockets
}

// Do completes req, sends it and returns its final response. It leaves in req the Via and the
// transport that were used. If ctx ends first, an INVITE is cancelled.
func (e *Exchanger) Do(ctx context.Context, req *sip.Request) (*sip.Response, error) {
	if err := cmp.Or(ctx.Err(), sipgo.ClientRequestBuild(e.Client, req)); err != nil {
		return nil, err
	}
	// The port that sipgo sends from is seldom one that a peer can guess (RFC 3581).
	req.Via().Params.Add("rport", "")
	if e.Client.TxRequester != nil { // A test's stand-in has no sockets.
		AvoidFragments(req)
		return e.Client.Do(ctx, req)
	}
	t, err := e.start(ctx, req)
	if err != nil {
		return nil, err
	}
	*req.Via(), req.Laddr = *t.req.Via().Clone(), t.req.Laddr
	req.SetTransport(t.req.Transport())
	res, err := t.await(ctx)
	if res == nil && req.IsInvite() && ctx.Err() != nil {
		e.cancel(t)
	} else {
		t.Terminate()
		e.sockets.closeIdle(maxIdle)
	}
	return res, err
}

// start tries TCP for a request that is too large for UDP, and UDP after all if the peer takes no
// connection (RFC 3261, Section 18.1.1). The transaction gets a copy, since it may outlast Do.
func (e *Exchanger) start(ctx context.Context, req *sip.Request) (*transaction, error) {
	peer := req.Destination()
	if tooLarge(req) && !wantsUDP(req) && !e.peers.lacksTCP(peer) {
		stream := req.Clone()
		AvoidFragments(stream)
		t, err := e.open(ctx, stream, probeTimeout)
		if err == nil || ctx.Err() != nil {
			return t, err
		}
		e.peers.noteNoTCP(peer)
	}
	t, err := e.open(ctx, req.Clone(), sip.Timer_B)
	if err == nil && tooLarge(req) {
		// The peer may have had TCP all along, and be behind something that drops fragments.
		t.onTimeout = func() { e.peers.forget(peer) }
	}
	return t, err
}

// wantsUDP reports whether the first hop's URI names that transport.
func wantsUDP(req *sip.Request) bool {
	hop := req.Recipient
	if route := req.Route(); route != nil {
		hop = route.Address
	}
	return slices.ContainsFunc(hop.UriParams, func(p sip.HeaderKV) bool {
		return strings.EqualFold(p.K, "transport") && strings.EqualFold(p.V, "udp")
	})
}

// open begins a transaction. It tries again while the process has no file to spare, and once after
// a write to a connection that had been closed.
func (e *Exchanger) open(ctx context.Context, req *sip.Request, dialTimeout time.Duration) (*transaction, error) {
	deadline, rewritten := time.Now().Add(sip.Timer_B), false
	for {
		t, err := e.connect(ctx, req, dialTimeout)
		switch {
		case err == nil:
			if err = t.begin(ctx); err == nil {
				return t, nil
			}
			t.Terminate()
			if rewritten || errors.Is(err, errNotReading) || !sip.IsReliable(req.Transport()) {
				return nil, err
			}
			rewritten = true
		case errors.Is(err, syscall.EMFILE) && time.Now().Before(deadline):
			e.sockets.closeIdle(0)
		default:
			return nil, err
		}
		select {
		case <-time.After(fileWait):
		case <-ctx.Done():
			return nil, fmt.Errorf("%w, after: %w", ctx.Err(), err)
		}
	}
}

func (e *Exchanger) connect(ctx context.Context, req *sip.Request, timeout time.Duration) (*transaction, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	connect := e.sockets.datagram
	if sip.IsReliable(req.Transport()) {
		connect = e.sockets.stream
	}
	tx, err := connect(ctx, e.Client, req)
	if err != nil {
		return nil, err
	}
	return &transaction{ClientTx: tx, req: req}, nil
}
