package gosipmsg

import (
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// Header describes gosip's sip.Header, which H stands for.
type Header[H any] interface {
	Name() string
	Value() string
	String() string
	Clone() H
	Equals(other any) bool
}

// header is a line of text. Its Clone returns H, which makes it a sip.Header once H is that.
type header[H Header[H]] struct{ name, value string }

func newHeader[H Header[H]](name, value string) (H, error) {
	var none H
	if err := (sipmsg.Header{Name: name, Value: value}).Validate(); err != nil {
		return none, err
	}
	h, ok := any(header[H]{name, strings.Trim(value, " \t")}).(H)
	if !ok {
		return none, fmt.Errorf("gosipmsg: the header type %T asks for more methods than gosip's", (*H)(nil))
	}
	return h, nil
}

func (h header[H]) Name() string   { return h.name }
func (h header[H]) Value() string  { return h.value }
func (h header[H]) String() string { return h.name + ": " + h.value }
func (h header[H]) Clone() H       { return any(h).(H) }

func (h header[H]) Equals(other any) bool {
	o, ok := other.(H)
	return ok && sipmsg.SameName(h.name, o.Name()) && h.value == o.Value()
}
