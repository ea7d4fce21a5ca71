package gosipmsg_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// This file is a double for gosip: its method sets, and the habits that matter. Names match in any
// case but not in compact form, the lines of one spelling stay together, nothing is checked, and a
// response gets no To tag.

type (
	RequestMethod string
	StatusCode    uint16

	Header interface {
		Name() string
		Value() string
		Clone() Header
		String() string
		Equals(other any) bool
	}
	Message interface {
		StartLine() string
		String() string
		Headers() []Header
		GetHeaders(name string) []Header
		AppendHeader(header Header)
		PrependHeader(header Header)
		RemoveHeader(name string)
		Body() string
		SetBody(body string, setContentLength bool)
		Transport() string
		Source() string
		SetTransport(transport string)
		SetSource(source string)
		SetDestination(destination string)
	}
	Request interface {
		Message
		Method() RequestMethod
	}
	Response interface {
		Message
		StatusCode() StatusCode
		Reason() string
	}
	ServerTransaction interface{ Key() string }
	ClientTransaction interface {
		Responses() <-chan Response
		Errors() <-chan error
	}
	RequestHandler func(req Request, tx ServerTransaction)
	Server         interface {
		OnRequest(method RequestMethod, handler RequestHandler) error
		Request(req Request) (ClientTransaction, error)
		RespondOnRequest(req Request, status StatusCode, reason, body string, headers []Header) (ServerTransaction, error)
	}
)

type line struct{ name, value string }

func (l *line) Name() string          { return l.name }
func (l *line) Value() string         { return l.value }
func (l *line) Clone() Header         { return &line{l.name, l.value} }
func (l *line) String() string        { return l.name + ": " + l.value }
func (l *line) Equals(other any) bool { o, ok := other.(*line); return ok && *o == *l }

type message struct {
	start                                [3]string
	headers                              []Header
	body, transport, source, destination string
}

func parseMessage(wire []byte) (Message, error) {
	raw, err := sipmsg.Parse(wire)
	if err != nil {
		return nil, err
	}
	start, _, _ := strings.Cut(string(wire), "\r\n")
	m := &message{start: [3]string(strings.SplitN(start, " ", 3)), body: string(raw.Body())}
	for _, h := range raw.(interface{ Headers() []sipmsg.Header }).Headers() {
		m.AppendHeader(&line{h.Name, h.Value})
	}
	return m, nil
}

// receive returns a request as gosip would hand it to a handler.
func receive(wire []byte, origin sipmsg.Origin) (*message, error) {
	parsed, err := parseMessage(wire)
	if err != nil {
		return nil, err
	}
	m := parsed.(*message)
	m.transport, m.source = strings.ToLower(string(origin.Transport)), origin.Addr.String()
	if origin.Transport == sipmsg.UDP {
		m.source = fmt.Sprintf("%s:%d", origin.Addr.Addr(), origin.Addr.Port())
	}
	m.GetHeaders("Via")[0].(*line).value += ";received=" + origin.Addr.Addr().String()
	return m, nil
}

func spelt(name string) func(Header) bool {
	return func(h Header) bool { return strings.EqualFold(h.Name(), name) }
}

func (m *message) StartLine() string           { return strings.Join(m.start[:], " ") }
func (m *message) Method() RequestMethod       { return RequestMethod(m.start[0]) }
func (m *message) Reason() string              { return m.start[2] }
func (m *message) Headers() []Header           { return slices.Clone(m.headers) }
func (m *message) Body() string                { return m.body }
func (m *message) SetBody(body string, _ bool) { m.body = body }
func (m *message) Transport() string           { return m.transport }
func (m *message) Source() string              { return m.source }
func (m *message) RemoveHeader(name string)    { m.headers = slices.DeleteFunc(m.headers, spelt(name)) }

func (m *message) SetTransport(transport string)     { m.transport = transport }
func (m *message) SetSource(source string)           { m.source = source }
func (m *message) SetDestination(destination string) { m.destination = destination }

func (m *message) StatusCode() StatusCode {
	code, _ := strconv.Atoi(m.start[1])
	return StatusCode(code)
}

func (m *message) GetHeaders(name string) []Header {
	return slices.DeleteFunc(m.Headers(), func(h Header) bool { return !spelt(name)(h) })
}

func (m *message) AppendHeader(h Header) {
	at := len(m.headers)
	if first := slices.IndexFunc(m.headers, spelt(h.Name())); first >= 0 {
		at = first + len(m.GetHeaders(h.Name()))
	}
	m.headers = slices.Insert(m.headers, at, h)
}

func (m *message) PrependHeader(h Header) {
	m.headers = slices.Insert(m.headers, max(0, slices.IndexFunc(m.headers, spelt(h.Name()))), h)
}

func (m *message) String() string {
	text := m.StartLine() + "\r\n"
	for _, h := range m.headers {
		text += h.String() + "\r\n"
	}
	return text + "\r\n" + m.body
}

type transaction struct {
	responses  chan Response
	errs       chan error
	terminated bool
}

func (*transaction) Key() string                   { return "key" }
func (tx *transaction) Terminate()                 { tx.terminated = true }
func (tx *transaction) Responses() <-chan Response { return tx.responses }
func (tx *transaction) Errors() <-chan error       { return tx.errs }

type server struct {
	handler RequestHandler
	sent    []*message
	peer    func(req Request, tx *transaction)
}

func (s *server) OnRequest(_ RequestMethod, handler RequestHandler) error {
	s.handler = handler
	return nil
}

func (s *server) Request(req Request) (ClientTransaction, error) {
	tx := &transaction{responses: make(chan Response, 8), errs: make(chan error, 8)}
	s.peer(req, tx)
	return tx, nil
}

func (s *server) RespondOnRequest(req Request, status StatusCode, reason, body string, headers []Header) (ServerTransaction, error) {
	res := &message{start: [3]string{"SIP/2.0", strconv.Itoa(int(status)), reason}, body: body}
	for _, name := range []string{"Record-Route", "Via", "From", "To", "Call-ID", "CSeq"} {
		for _, h := range req.GetHeaders(name) {
			res.AppendHeader(h.Clone())
		}
	}
	for _, h := range append(headers, &line{"Content-Length", strconv.Itoa(len(body))}) {
		res.AppendHeader(h)
	}
	s.sent = append(s.sent, res)
	return new(transaction), nil
}
