package voice

import "strconv"

// A Result is how a test ended.
type Result uint8

const (
	// NoAnswer means that no digit came. That is no sign of a robot: the caller may have a rotary
	// phone. It is never held against anyone.
	NoAnswer Result = iota

	// Failed means that digits came, and never the right ones.
	Failed

	// Passed means that the right digits came.
	Passed
)

// String returns "no answer", "failed" or "passed".
func (r Result) String() string {
	switch r {
	case NoAnswer:
		return "no answer"
	case Failed:
		return "failed"
	case Passed:
		return "passed"
	}
	return "Result(" + strconv.Itoa(int(r)) + ")"
}
