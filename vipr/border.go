package vipr

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	reasonInDialog = "in dialog"
	reasonValid    = "valid ticket"
)

// Refusal says how a [Border] turns a request away.
type Refusal int

const (
	// DropBadURI answers 403, but drops a request that fails on the form of its
	// Request-URI, as the draft's Section 3 says. It is the default.
	DropBadURI Refusal = iota
	// AlwaysForbid answers every refused request with 403.
	AlwaysForbid
	// AlwaysDrop answers none.
	AlwaysDrop
)

// BorderConfig holds the options of a [Border]. Its zero value is safe.
type BorderConfig struct {
	Refusal Refusal
	// Logger gets refusals at level Info and valid tickets at Debug. Nil logs nothing.
	Logger *slog.Logger
	// Observe is told of every check. It runs in the call path, concurrently.
	Observe func(context.Context, Event)
}

// Event is the result of checking one request's ticket.
type Event struct {
	Source netip.AddrPort
	Call   Call
	// Reason is one of a few constant phrases, fit to label a metric.
	Reason string
	// Err says why the request was refused. If it is nil, Ticket is the verified ticket.
	Err    error
	Ticket Ticket
}

// Border is the draft's border element: a [sipmsg.Filter] that admits a request
// outside a dialog only with a valid ticket, sent by its holder over mutual TLS.
// It is safe for concurrent use.
type Border struct {
	keys   *Keyring
	config BorderConfig
}

// NewBorder returns a border that follows keys as they rotate and reload.
func NewBorder(keys *Keyring, config BorderConfig) (*Border, error) {
	if keys == nil {
		return nil, errors.New("vipr: the keyring is nil")
	}
	if config.Refusal < DropBadURI || config.Refusal > AlwaysDrop {
		return nil, fmt.Errorf("vipr: BorderConfig.Refusal %d is unknown", config.Refusal)
	}
	return &Border{keys: keys, config: config}, nil
}

// Filter passes a request with a valid ticket on unchanged, with the ticket in
// the verdict's context for [FromContext]. Every 403 is the same on the wire,
// whichever check failed. The error is always nil.
func (b *Border) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if !sipmsg.OutsideDialog(req) {
		return sipmsg.Passed(reasonInDialog), nil
	}
	event := b.check(ctx, req)
	switch {
	case event.Err == nil:
		verdict := sipmsg.Passed(event.Reason)
		verdict.Context = NewContext(ctx, event.Ticket)
		return verdict, nil
	case b.config.Refusal == AlwaysDrop, b.config.Refusal == DropBadURI && errors.Is(event.Err, ErrRequestURI):
		return sipmsg.Dropped(event.Reason), nil
	}
	return forbidden(event.Reason), nil
}

func (b *Border) check(ctx context.Context, req sipmsg.Request) Event {
	origin := req.Origin()
	event := Event{Source: origin.Addr, Call: Call{RequestURI: req.RequestURI()}}
	if len(origin.Chain) > 0 {
		event.Call.Peer = PeerDomains(origin.Chain[0])
	}
	if value, found, err := FindTicket(req); found {
		event.Ticket, event.Err = b.keys.Verify(value, event.Call)
	} else {
		event.Err = cmp.Or(err, ErrNoTicket)
	}
	event.Reason = reasonFor(event.Err)

	if b.config.Observe != nil {
		b.config.Observe(ctx, event)
	}
	if b.config.Logger != nil {
		event.log(ctx, b.config.Logger)
	}
	return event
}

func (e *Event) log(ctx context.Context, logger *slog.Logger) {
	switch {
	case e.Err != nil && logger.Enabled(ctx, slog.LevelInfo):
		logger.InfoContext(ctx, "ticket refused", "source", e.Source, "peer", e.Call.Peer, "reason", e.Reason, "error", e.Err)
	case e.Err == nil && logger.Enabled(ctx, slog.LevelDebug):
		logger.DebugContext(ctx, "ticket accepted", "source", e.Source, "ticket", e.Ticket)
	}
}

func reasonFor(err error) string {
	switch {
	case err == nil:
		return reasonValid
	case errors.Is(err, ErrNoTicket):
		return "no ticket"
	case errors.Is(err, ErrEpoch):
		return "ticket of unknown epoch"
	case errors.Is(err, ErrSignature):
		return "ticket with wrong MAC"
	case errors.Is(err, ErrNotYetValid):
		return "ticket not yet valid"
	case errors.Is(err, ErrExpired):
		return "ticket expired"
	case errors.Is(err, ErrPeer):
		return "ticket not the peer's"
	case errors.Is(err, ErrRequestURI):
		return "Request-URI not a number"
	case errors.Is(err, ErrNumber):
		return "ticket for another number"
	case errors.Is(err, ErrRevoked):
		return "ticket revoked"
	case errors.Is(err, ErrTooLarge):
		return "ticket too large"
	case errors.Is(err, errFIPS):
		return "SHA-1 forbidden"
	}
	return "ticket malformed"
}

func forbidden(reason string) sipmsg.Verdict {
	return sipmsg.Answered(sipmsg.Reply{Code: 403, Reason: "Forbidden"}, reason)
}

type ticketKey struct{}

// NewContext returns a context that carries a ticket as verified, for a test of your handler or for
// a border that you build on [Keyring.Verify].
func NewContext(ctx context.Context, t Ticket) context.Context {
	return context.WithValue(ctx, ticketKey{}, t)
}

// FromContext returns the ticket that admitted the request being handled. There
// is none inside a dialog, where a verdict's context may also be nil.
func FromContext(ctx context.Context) (Ticket, bool) {
	if ctx == nil {
		return Ticket{}, false
	}
	t, ok := ctx.Value(ticketKey{}).(Ticket)
	return t, ok
}
