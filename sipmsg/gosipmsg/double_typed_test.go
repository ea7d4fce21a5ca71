package gosipmsg_test

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// This file adds to the double what the adapter reaches by reflection: the exported fields of From
// and of a URI, and a message's log fields. As in gosip, only a String is ever written.

type (
	MaybeString interface{ String() string }
	String      struct{ Str string }
	Port        uint16
	Fields      map[string]any

	Params interface {
		Get(name string) (MaybeString, bool)
		Add(name string, value MaybeString)
		Remove(name string)
		Keys() []string
	}
	URI interface {
		Clone() URI
		String() string
	}
)

func (s String) String() string { return s.Str }

type params struct {
	names  []string
	values map[string]MaybeString
}

func newParams(text sipmsg.Params) *params {
	p := &params{values: map[string]MaybeString{}}
	for name, value := range text.All() {
		if p.Add(name, nil); value != "" {
			p.values[name] = String{value}
		}
	}
	return p
}

func (p *params) Get(name string) (MaybeString, bool) { value, ok := p.values[name]; return value, ok }
func (p *params) Keys() []string                      { return p.names }
func (p *params) Add(name string, value MaybeString) {
	p.names, p.values[name] = append(p.names, name), value
}

func (p *params) Remove(name string) {
	p.names = slices.DeleteFunc(p.names, func(other string) bool { return other == name })
}

func written(p Params) (text string) {
	for _, name := range p.Keys() {
		value, _ := p.Get(name)
		if text += ";" + name; value != nil {
			text += "=" + value.(String).Str
		}
	}
	return text
}

type SipURI struct {
	FIsEncrypted         bool
	FUser, FPassword     MaybeString
	FHost                string
	FPort                *Port
	FUriParams, FHeaders Params
}

func newURI(u sipmsg.URI) *SipURI {
	uri := &SipURI{FIsEncrypted: u.Scheme() == "sips", FUser: String{u.User()}, FHost: u.Host(), FUriParams: newParams(u.Params()), FHeaders: new(params)}
	if u.Port() != 0 {
		uri.FPort = new(Port(u.Port()))
	}
	return uri
}

func (u *SipURI) Clone() URI { return newURI(must(sipmsg.ParseURI(u.String()))) }

func (u *SipURI) String() string {
	text := map[bool]string{false: "sip:", true: "sips:"}[u.FIsEncrypted]
	if user := u.FUser.(String).Str; user != "" {
		text += url.PathEscape(user) + "@"
	}
	if text += u.FHost; u.FPort != nil {
		text += fmt.Sprint(":", *u.FPort)
	}
	return text + written(u.FUriParams)
}

type FromHeader struct {
	DisplayName MaybeString
	Address     URI
	Params      Params
}

func newFrom(value string) *FromHeader {
	a := must(sipmsg.ParseAddress(value))
	return &FromHeader{String{a.Name}, newURI(a.URI), newParams(a.Params)}
}

func (*FromHeader) Name() string     { return "From" }
func (*FromHeader) Equals(any) bool  { return false }
func (h *FromHeader) Clone() Header  { return newFrom(h.Value()) }
func (h *FromHeader) String() string { return "From: " + h.Value() }

func (h *FromHeader) Value() string {
	return strings.TrimPrefix(`"`+h.DisplayName.(String).Str+`" <`, `"" `) + h.Address.String() + ">" + written(h.Params)
}

type typedMessage struct {
	*message
	fields Fields
}

func parseTyped(wire []byte) (Message, error) {
	parsed, err := parseMessage(wire)
	if err != nil {
		return nil, err
	}
	m := &typedMessage{parsed.(*message), Fields{}}
	if i := slices.IndexFunc(m.headers, spelt("From")); i >= 0 {
		m.headers[i] = newFrom(m.headers[i].Value())
	}
	return m, nil
}

func (m *typedMessage) Fields() Fields           { return m.fields }
func (m *typedMessage) WithFields(fields Fields) { maps.Copy(m.fields, fields) }
func (m *typedMessage) Recipient() URI           { return newURI(must(sipmsg.ParseURI(m.start[1]))) }
func (m *typedMessage) SetRecipient(uri URI)     { m.start[1] = uri.String() }

// Transport moves a large request of ours to TCP, unless it has been told otherwise.
func (m *typedMessage) Transport() string {
	switch {
	case m.transport != "":
		return m.transport
	case strings.HasPrefix(m.GetHeaders("Via")[0].Value(), "SIP/2.0/TLS"):
		return "TLS"
	case len(m.String()) > sipmsg.MaxUDPBytes:
		return "TCP"
	}
	return "UDP"
}

func (m *typedMessage) Destination() string {
	if m.destination != "" {
		return m.destination
	}
	hop := must(sipmsg.ParseURI(m.start[1]))
	if routes := m.GetHeaders("Route"); len(routes) > 0 {
		hop = must(sipmsg.ParseAddress(routes[0].Value())).URI
	}
	return fmt.Sprint(hop.Host(), ":", hop.Port())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
