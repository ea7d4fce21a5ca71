package xcap

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

// A refusal is an error that is the client's to mend. Any other error is ours, and becomes a 503.
type refusal struct {
	status int
	phrase string

	condition string // of a 409: the element of RFC 4825, Section 11
	field     string // of a uniqueness-failure: what is not unique
}

func (r *refusal) Error() string { return r.phrase }

func refuse(status int, format string, args ...any) error {
	return &refusal{status: status, phrase: fmt.Sprintf(format, args...)}
}

func conflict(condition, format string, args ...any) error {
	return &refusal{status: http.StatusConflict, condition: condition, phrase: fmt.Sprintf(format, args...)}
}

func constraint(format string, args ...any) error {
	return conflict("constraint-failure", format, args...)
}

func notUnique(field, format string, args ...any) error {
	return &refusal{http.StatusConflict, fmt.Sprintf(format, args...), "uniqueness-failure", field}
}

// unreadable turns an error of the XML reader into a refusal, with this condition for bad syntax.
func unreadable(condition string, err error) error {
	switch {
	case errors.Is(err, xmldoc.ErrEncoding):
		condition = "not-utf-8"
	case errors.Is(err, sipmsg.ErrTooLarge):
		return constraint("%v", err)
	}
	return conflict(condition, "%v", err)
}

func (r *refusal) write(w http.ResponseWriter) {
	if r.condition == "" {
		http.Error(w, r.phrase, r.status)
		return
	}
	var doc xmldoc.Writer
	doc.Open("xcap-error", "xmlns", errorSpace)
	doc.Open(r.condition, "phrase", r.phrase)
	if r.field != "" {
		doc.Leaf("exists", "", "field", r.field)
	}
	body, err := doc.Bytes()
	if err != nil {
		http.Error(w, r.condition, r.status)
		return
	}
	send(w, r.status, "application/xcap-error+xml", string(body))
}
