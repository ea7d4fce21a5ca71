package announce

import (
	"encoding/json"
	"log/slog"

	"github.com/sipguard/sipguard/internal/storage/errtext"
)

type eventJSON struct {
	Request *struct{} // written as null, since the request is only lent
	Err     errtext.Error
}

// MarshalJSON writes Err as its text, and nothing of the Request.
func (e Event) MarshalJSON() ([]byte, error) {
	return json.Marshal(eventJSON{Err: errtext.Error{Err: e.Err}})
}

// UnmarshalJSON reads what MarshalJSON writes. Err keeps its text, and wraps nothing.
func (e *Event) UnmarshalJSON(data []byte) error {
	var plain eventJSON
	err := json.Unmarshal(data, &plain)
	*e = Event{Err: plain.Err.Err}
	return err
}

// LogValue shows where the request came from and the error, and none of the headers.
func (e Event) LogValue() slog.Value {
	attrs := []slog.Attr{slog.Bool("announced", e.Err == nil)}
	if e.Request != nil {
		attrs = append(attrs, slog.String("source", e.Request.Origin().Addr.String()))
	}
	if e.Err != nil {
		attrs = append(attrs, slog.String("error", e.Err.Error()))
	}
	return slog.GroupValue(attrs...)
}
