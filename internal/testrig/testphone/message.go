package testphone

import (
	"crypto/rand"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A Message is a request or a response that a phone has received.
type Message struct {
	sipmsg.Message
	Kind   string // as for [Phone.Expect], or the parser's error
	Wire   string
	Origin sipmsg.Origin

	phone *Phone
	write func([]byte) (int, error)
}

func (p *Phone) receive(wire string, transport sipmsg.Transport, from net.Addr, write func([]byte) (int, error)) {
	m := &Message{Wire: wire, phone: p, write: write}
	m.Origin = sipmsg.Origin{Addr: netip.MustParseAddrPort(from.String()), Transport: transport}
	var err error
	m.Message, err = sipmsg.Parse([]byte(wire))
	if err != nil {
		m.Kind = err.Error()
	} else if res, ok := m.Message.(sipmsg.Response); ok {
		_, method, _ := strings.Cut(m.Value("CSeq"), " ")
		m.Kind = strconv.Itoa(res.Code()) + " " + method
	} else {
		m.Kind = m.Request().Method()
	}
	p.inbox <- m
}

// Request returns the message, which must be a request.
func (m *Message) Request() sipmsg.Request {
	return m.Message.(sipmsg.Request)
}

// Value returns the lines of a header, with commas between them.
func (m *Message) Value(name string) string {
	return Value(m, name)
}

// Answer responds with a code, the phone's Contact and headers.
func (m *Message) Answer(code int, headers ...sipmsg.Header) {
	m.phone.t.Helper()
	if code < 300 {
		headers = append(headers, sipmsg.Header{Name: "Contact", Value: "<sip:" + m.phone.Addr + ">"})
	}
	m.Reply(sipmsg.Reply{Code: code, Reason: "Test", Headers: headers})
}

// Reply sends a response the way that the request came.
func (m *Message) Reply(reply sipmsg.Reply) {
	m.phone.t.Helper()
	wire, err := reply.AppendTo(nil, m.Request())
	require.NoError(m.phone.t, err)
	_, err = m.write(wire)
	require.NoError(m.phone.t, err)
}

// Request returns a request from this phone, as [siptest.Request] does.
func (p *Phone) Request(method string, options ...siptest.Option) *sipmsg.RawRequest {
	return siptest.Request(method, append([]siptest.Option{siptest.Source(p.Addr), siptest.Over(p.via)}, options...)...)
}

// SameTransaction returns the CANCEL for an INVITE, or with a refusal the ACK.
func (p *Phone) SameTransaction(invite *sipmsg.RawRequest, refusal *Message) *sipmsg.RawRequest {
	method, to := "CANCEL", invite.Values("To")[0]
	if refusal != nil {
		method, to = "ACK", refusal.Value("To")
	}
	seq, _, _ := strings.Cut(invite.Values("CSeq")[0], " ")
	return p.Request(method, siptest.Target(invite.RequestURI()), siptest.Header("To", to), siptest.Header("CSeq", seq+" "+method),
		siptest.Header("Via", invite.Values("Via")[0]), siptest.Header("From", invite.Values("From")[0]),
		siptest.Header("Call-ID", invite.Values("Call-ID")[0]))
}

// NewVia returns a Via value with a new branch, for a sender who claims to be at addr.
func NewVia(transport sipmsg.Transport, addr string) string {
	return "SIP/2.0/" + string(transport) + " " + addr + ";branch=z9hG4bK" + rand.Text()
}

// Value returns a header's lines, with commas between them.
func Value(m sipmsg.Message, name string) string { return strings.Join(m.Values(name), ", ") }

// Tag returns the tag of a message's To header.
func Tag(m sipmsg.Message) string {
	to, _ := sipmsg.To(m)
	tag, _ := to.Params.Get("tag")
	return tag
}
