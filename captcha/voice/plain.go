package voice

import (
	"encoding/json"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/internal/storage/errtext"
)

// Set reads a result's name, so that a *Result is a flag.Value.
func (r *Result) Set(name string) error {
	return setting.ByName(r, name, "voice: the result", NoAnswer.String(), Failed.String(), Passed.String())
}

// UnmarshalJSON reads a result's name, or the number that it marshals to.
func (r *Result) UnmarshalJSON(data []byte) error {
	return setting.ByNameOrNumber(r, data, "voice: the result", NoAnswer.String(), Failed.String(), Passed.String())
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
