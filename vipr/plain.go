package vipr

import (
	"encoding/json"
	"log/slog"
	"strconv"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/internal/storage/errtext"
)

func refusalNames() []string { return []string{"drop-bad-uri", "always-forbid", "always-drop"} }

// String returns "drop-bad-uri", "always-forbid" or "always-drop".
func (r Refusal) String() string {
	if r < DropBadURI || r > AlwaysDrop {
		return "Refusal(" + strconv.Itoa(int(r)) + ")"
	}
	return refusalNames()[r]
}

// Set reads a refusal's name, so that a *Refusal is a flag.Value.
func (r *Refusal) Set(name string) error {
	return setting.ByName(r, name, "vipr: the refusal", refusalNames()...)
}

// UnmarshalJSON reads a refusal's name, or the number that it marshals to.
func (r *Refusal) UnmarshalJSON(data []byte) error {
	number := uint8(*r)
	err := setting.ByNameOrNumber(&number, data, "vipr: the refusal", refusalNames()...)
	*r = Refusal(number)
	return err
}

type (
	eventFields Event // without the methods
	eventJSON   struct {
		*eventFields
		Err errtext.Error
	}
)

// MarshalJSON writes the fields, with Err as its text.
func (e Event) MarshalJSON() ([]byte, error) {
	return json.Marshal(eventJSON{(*eventFields)(&e), errtext.Error{Err: e.Err}})
}

// UnmarshalJSON reads what MarshalJSON writes. Err keeps its text, and wraps nothing.
func (e *Event) UnmarshalJSON(data []byte) error {
	plain := eventJSON{eventFields: (*eventFields)(e)}
	err := json.Unmarshal(data, &plain)
	e.Err = plain.Err.Err
	return err
}

// LogValue describes the event for [slog], without the ticket's Value.
func (e Event) LogValue() slog.Value {
	outcome := slog.Any("ticket", e.Ticket)
	if e.Err != nil {
		outcome = slog.String("error", e.Err.Error())
	}
	return slog.GroupValue(slog.String("source", e.Source.String()), slog.String("reason", e.Reason), outcome)
}

// LogValue describes the route for [slog], without the ticket's Value.
func (r Route) LogValue() slog.Value {
	return slog.GroupValue(slog.String("domain", r.Domain), slog.Any("ticket", r.Ticket))
}

// LogValue shows how many routes there are, and none of their tickets.
func (r *Routes) LogValue() slog.Value {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return slog.GroupValue(slog.Int("routes", len(r.byNumber)))
}
