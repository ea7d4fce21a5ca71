package calllog

import (
	"encoding/json"

	"github.com/sipguard/sipguard/internal/storage/errtext"
)

type problemJSON struct {
	Line  int           `json:"line"`
	Cause errtext.Error `json:"cause"`
}

// MarshalJSON writes the line, and the cause as its text.
func (p Problem) MarshalJSON() ([]byte, error) {
	return json.Marshal(problemJSON{p.Line, errtext.Error{Err: p.Err}})
}

// UnmarshalJSON reads what MarshalJSON writes. Err keeps its text, and wraps nothing.
func (p *Problem) UnmarshalJSON(data []byte) error {
	var plain problemJSON
	err := json.Unmarshal(data, &plain)
	*p = Problem{Line: plain.Line, Err: plain.Cause.Err}
	return err
}
