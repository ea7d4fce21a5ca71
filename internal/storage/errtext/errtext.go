// Package errtext carries an error through JSON, which would write most errors as {}.
package errtext

import (
	"encoding/json"
	"errors"
)

// An Error is the text of Err in JSON, or null. Once read back, Err wraps nothing.
type Error struct {
	Err error
}

// MarshalJSON implements [json.Marshaler].
func (e Error) MarshalJSON() ([]byte, error) {
	if e.Err == nil {
		return []byte("null"), nil
	}
	return json.Marshal(e.Err.Error())
}

// UnmarshalJSON also reads an error that was written as an object, and so has lost its text.
func (e *Error) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	text := "unknown error"
	if len(data) == 0 || data[0] != '{' {
		if err := json.Unmarshal(data, &text); err != nil {
			return err
		}
	}
	e.Err = errors.New(text)
	return nil
}
