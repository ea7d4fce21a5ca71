package gosipmsg

import (
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// Message describes gosip's sip.Message.
type Message[H any] interface {
	StartLine() string
	Headers() []H
	GetHeaders(name string) []H
	AppendHeader(header H)
	PrependHeader(header H)
	RemoveHeader(name string)
	Body() string
	Transport() string
	Source() string
}

// Response describes gosip's sip.Response. C stands for sip.StatusCode.
type Response[H any, C ~uint16] interface {
	Message[H]
	StatusCode() C
	Reason() string
}

// WrapResponse returns a view of res. Edits go into res.
func WrapResponse[H Header[H], C ~uint16](res Response[H, C]) sipmsg.Response {
	return response[H, C]{message[H]{res}, res}
}

type response[H Header[H], C ~uint16] struct {
	message[H]
	res Response[H, C]
}

func (r response[H, C]) Code() int      { return int(r.res.StatusCode()) }
func (r response[H, C]) Reason() string { return r.res.Reason() }

type message[H Header[H]] struct{ msg Message[H] }

// lines does not use GetHeaders, which knows few compact names.
func (m message[H]) lines(name string) []H {
	var found []H
	for _, h := range m.msg.Headers() {
		if sipmsg.SameName(h.Name(), name) {
			found = append(found, h)
		}
	}
	return found
}

func (m message[H]) Values(name string) []string {
	var values []string
	for _, h := range m.lines(name) {
		values = append(values, strings.Trim(h.Value(), " \t"))
	}
	return values
}

// AddHeader spells the name as the last line does, since gosip keeps each spelling's lines together.
func (m message[H]) AddHeader(name, value string) error {
	if others := m.lines(name); len(others) > 0 {
		name = others[len(others)-1].Name()
	}
	h, err := newHeader[H](name, value)
	if err == nil {
		m.msg.AppendHeader(h)
	}
	return err
}

func (m message[H]) PrependHeader(name, value string) error {
	if others := m.lines(name); len(others) > 0 {
		name = others[0].Name()
	}
	h, err := newHeader[H](name, value)
	if err == nil {
		m.msg.PrependHeader(h)
	}
	return err
}

func (m message[H]) RemoveHeader(name string) {
	for _, h := range m.lines(name) {
		m.msg.RemoveHeader(h.Name())
	}
}

func (m message[H]) Body() []byte {
	if body := m.msg.Body(); body != "" {
		return []byte(body)
	}
	return nil
}
