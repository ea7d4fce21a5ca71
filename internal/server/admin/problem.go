package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/sipguard/sipguard/screening/redress"
	"github.com/sipguard/sipguard/screening/subscriber"
)

// A problem is an error that the client is told of.
type problem struct {
	Status int    `json:"-"`
	Text   string `json:"error"`
}

func (p *problem) Error() string { return p.Text }

func badRequest(format string, args ...any) error {
	return &problem{http.StatusBadRequest, fmt.Sprintf(format, args...)}
}

func (s *server) problemOf(r *http.Request, err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	switch {
	case errors.Is(err, subscriber.ErrInvalid), errors.Is(err, redress.ErrInvalid):
		return &problem{http.StatusBadRequest, err.Error()}
	case errors.Is(err, redress.ErrNotFound):
		return &problem{http.StatusNotFound, err.Error()}
	case errors.Is(err, redress.ErrFull):
		return &problem{http.StatusServiceUnavailable, err.Error()}
	}
	if r.Context().Err() == nil {
		s.Logger.ErrorContext(r.Context(), "request failed", "route", r.Pattern, "error", err)
	}
	return &problem{http.StatusServiceUnavailable, "the database failed, and the log says how; try again"}
}

func writeProblem(w http.ResponseWriter, _ *http.Request, p *problem) {
	_ = writeJSON(w, p.Status, p) // A text always marshals.
}

func writeJSON(w http.ResponseWriter, status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // A failure means that the client has left.
	return nil
}

// readJSON refuses an unknown member, since a misspelt one would silently take its default.
func readJSON[T any](r *http.Request) (value T, err error) {
	var object *T
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&object); err == nil && object == nil {
		err = errors.New("it is null")
	} else if err == nil && !errors.Is(decoder.Decode(new(json.RawMessage)), io.EOF) {
		err = errors.New("more follows the object")
	}
	if err != nil {
		return value, badBody(err, "the JSON object that this route takes")
	}
	return *object, nil
}

func badBody(err error, want string) *problem {
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return &problem{http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is larger than %d bytes", tooLarge.Limit)}
	}
	return &problem{http.StatusBadRequest, fmt.Sprintf("the body is not %s: %.200v", want, err)}
}
