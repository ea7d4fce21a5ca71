package sipgomsg

import (
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

// WrapResponse returns a view of res. Edits go into res.
func WrapResponse(res *sip.Response) sipmsg.Response {
	return response{res}
}

type response struct{ res *sip.Response }

func (r response) Code() int                   { return r.res.StatusCode }
func (r response) Reason() string              { return r.res.Reason }
func (r response) Body() []byte                { return r.res.Body() }
func (r response) Values(name string) []string { return values(&r.res.MessageData, name) }
func (r response) RemoveHeader(name string)    { remove(&r.res.MessageData, name) }

func (r response) AddHeader(name, value string) error {
	return add(&r.res.MessageData, name, value)
}

func (r response) PrependHeader(name, value string) error {
	return prepend(&r.res.MessageData, name, value)
}

// named is [sipmsg.SameName] with a quick way out, since most lines have another name.
func named(h sip.Header, name string) bool {
	written := h.Name()
	return (len(written) == len(name) || len(written) == 1 || len(name) == 1) && sipmsg.SameName(written, name)
}

// values does not use GetHeaders, which knows no compact names.
func values(msg *sip.MessageData, name string) []string {
	var found []string
	for _, h := range msg.Headers() {
		if named(h, name) {
			found = append(found, value(sipgowire.Mended(h)))
		}
	}
	return found
}

// value is h.Value, with fewer allocations for the two headers that every filter reads.
func value(h sip.Header) string {
	switch h.(type) {
	case *sip.FromHeader, *sip.ToHeader:
		var line strings.Builder
		line.Grow(128)
		h.StringWrite(&line)
		return line.String()[len(h.Name())+len(": "):]
	}
	return strings.Trim(h.Value(), " \t")
}

// remove takes out one line at a time, by the name as it was written: sipgo has no other way.
func remove(msg *sip.MessageData, name string) {
	for _, h := range slices.Clone(msg.Headers()) {
		if named(h, name) {
			msg.RemoveHeader(h.Name())
		}
	}
}

func add(msg *sip.MessageData, name, value string) error {
	lines, err := parseHeader(name, value)
	for _, h := range lines {
		msg.AppendHeader(h)
	}
	return err
}

func prepend(msg *sip.MessageData, name, value string) error {
	lines, err := parseHeader(name, value)
	// One at a time, because sipgo takes the last of several for the topmost.
	for _, h := range slices.Backward(lines) {
		msg.PrependHeader(h)
	}
	return err
}

// parseHeader returns a header in the form that sipgo needs. Those that it routes and matches by
// must have its own types, or methods such as Via go on returning the old line. All others stay
// text, which it cannot reword.
func parseHeader(name, value string) ([]sip.Header, error) {
	if err := (sipmsg.Header{Name: name, Value: value}).Validate(); err != nil {
		return nil, err
	}
	if !isTyped(name) {
		return []sip.Header{sip.NewHeader(name, strings.Trim(value, " \t"))}, nil
	}
	lines, err := sip.HeadersParser(sip.DefaultHeadersParser()).ParseHeader(nil, []byte(name+":"+value))
	if err != nil {
		return nil, fmt.Errorf("sipgomsg: %w %s header %.64q: sipgo says %.64q", sipmsg.ErrMalformed, name, value, err)
	}
	return lines, nil
}

func isTyped(name string) bool {
	for _, typed := range [...]string{
		"Via", "From", "To", "Call-ID", "CSeq", "Contact", "Route", "Record-Route", "Max-Forwards", "Content-Type", "Content-Length",
	} {
		if (len(name) == len(typed) || len(name) == 1) && sipmsg.SameName(name, typed) {
			return true
		}
	}
	return false
}
