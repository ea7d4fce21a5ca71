package captcha

import (
	"encoding/json"
	"log/slog"

	"github.com/sipguard/sipguard/internal/storage/errtext"
)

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

// LogValue leaves out the Text, with which a reader of the log could race the caller.
func (a Answer) LogValue() slog.Value {
	return slog.GroupValue(slog.String("id", a.ID), slog.String("kind", string(a.Kind)))
}

// LogValue leaves out the Answers.
func (p Puzzle) LogValue() slog.Value {
	return slog.GroupValue(slog.String("kind", string(p.Kind)), slog.String("type", p.Type))
}
