package relay

import (
	"context"
	"encoding/json"
	"log/slog"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/storage/errtext"
	"github.com/sipguard/sipguard/sipmsg"
)

// An Event is a change to a permission, made by this node and already in the store. The one
// exception is "unforwarded": a copy of a message that got its 202 has not reached the recipient,
// and nothing has changed. Its State is empty if the copy was held back because consent had ended.
type Event struct {
	Key
	Owner sipmsg.Identity

	// State is the new state, or empty if the permission has ended.
	State consent.State

	// Reason is "added", "asked", "undelivered", "answered", "triggered", "removed", "lapsed" or
	// "unforwarded".
	Reason string

	// Err says why a request for permission, or a copy, was not delivered.
	Err error
}

// plainEvent is an Event with none of its methods.
type plainEvent Event

type eventJSON struct {
	*plainEvent
	Err errtext.Error
}

// MarshalJSON writes the fields, with Err as its text.
func (e Event) MarshalJSON() ([]byte, error) {
	return json.Marshal(eventJSON{(*plainEvent)(&e), errtext.Error{Err: e.Err}})
}

// UnmarshalJSON reads what MarshalJSON writes. Err keeps its text, and wraps nothing.
func (e *Event) UnmarshalJSON(data []byte) error {
	form := eventJSON{plainEvent: (*plainEvent)(e)}
	err := json.Unmarshal(data, &form)
	e.Err = form.Err.Err
	return err
}

// report tells of a write, and lets Run see whether it calls for a MESSAGE or a NOTIFY.
func (r *Relay) report(ctx context.Context, p Permission, w write, reason string, err error) {
	if w == leave {
		return
	}
	e := Event{Key: p.Key, Owner: p.Owner, State: p.State, Reason: reason, Err: err}
	if w == erase || p.isSetAside() {
		e.State = ""
	}
	attrs := []slog.Attr{
		slog.String("reason", reason), slog.String("state", string(e.State)), slog.String("owner", e.Owner.String()),
		slog.String("target", e.Target.String()), slog.String("recipient", e.Recipient.String()),
	}
	if err != nil {
		attrs = append(attrs, slog.Any("error", err))
	}
	r.config.Logger.LogAttrs(ctx, slog.LevelInfo, "permission changed", attrs...)
	if r.config.Observe != nil {
		r.config.Observe(ctx, e)
	}
	r.subscriptions.touch(p.Target)
	r.nudge()
}
