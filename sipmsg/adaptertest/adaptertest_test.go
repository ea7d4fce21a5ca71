package adaptertest

import (
	"context"
	"net/netip"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/adapter"
	"github.com/sipguard/sipguard/sipmsg"
)

// raw is sipmsg's own messages, used as a server with no stack uses them.
func raw() Adapter {
	return Adapter{
		Request: func(wire []byte, origin sipmsg.Origin) (sipmsg.Request, func() []byte, error) {
			req, err := sipmsg.ParseRequest(wire, origin)
			return req, func() []byte { return req.AppendTo(nil) }, err
		},
		Response: func(wire []byte) (sipmsg.Response, func() []byte, error) {
			res, err := sipmsg.ParseResponse(wire)
			return res, func() []byte { return res.AppendTo(nil) }, err
		},
		Serve: func(wire []byte, origin sipmsg.Origin, filter sipmsg.Filter) (Outcome, error) {
			req, err := sipmsg.ParseRequest(wire, origin)
			if err != nil {
				return Outcome{}, err
			}
			switch verdict, _ := adapter.Decide(context.Background(), filter, req); {
			case verdict.Action == sipmsg.Pass:
				return Outcome{Handled: req.AppendTo(nil), Context: verdict.Context}, nil
			case verdict.Action == sipmsg.Answer && req.Method() != "ACK":
				sent, err := verdict.Reply.AppendTo(nil, req)
				return Outcome{Sent: [][]byte{sent}}, err
			}
			return Outcome{}, nil
		},
	}
}

func TestOwnMessagesConform(t *testing.T) {
	Run(t, raw())
}

type exactNames struct{ *sipmsg.RawRequest }

func (r exactNames) Values(name string) (values []string) {
	for _, h := range r.Headers() {
		if h.Name == name {
			values = append(values, h.Value)
		}
	}
	return values
}

type keepsLastLine struct{ *sipmsg.RawRequest }

func (r keepsLastLine) RemoveHeader(name string) {
	values := r.Values(name)
	if r.RawRequest.RemoveHeader(name); len(values) > 1 {
		_ = r.AddHeader(name, values[len(values)-1])
	}
}

type takesAnything struct{ *sipmsg.RawRequest }

func (r takesAnything) AddHeader(name, value string) error {
	_ = r.RawRequest.AddHeader(name, value)
	return nil
}

type believesVia struct{ *sipmsg.RawRequest }

func (believesVia) Origin() sipmsg.Origin {
	return sipmsg.Origin{Addr: netip.MustParseAddrPort("192.0.2.9:5060"), Transport: sipmsg.TLS}
}

func wrapping(wrap func(*sipmsg.RawRequest) sipmsg.Request) Adapter {
	return Adapter{Request: func(wire []byte, origin sipmsg.Origin) (sipmsg.Request, func() []byte, error) {
		req, write, err := raw().Request(wire, origin)
		return wrap(req.(*sipmsg.RawRequest)), write, err
	}}
}

func serving(spoil func(*Outcome)) Adapter {
	return Adapter{Serve: func(wire []byte, origin sipmsg.Origin, filter sipmsg.Filter) (Outcome, error) {
		outcome, err := raw().Serve(wire, origin, filter)
		spoil(&outcome)
		return outcome, err
	}}
}

func TestChecksFindFaults(t *testing.T) {
	type request = *sipmsg.RawRequest
	var sent int
	for name, faulty := range map[string]Adapter{
		"request/names match in any case":               wrapping(func(r request) sipmsg.Request { return exactNames{r} }),
		"request/compact names match long ones":         wrapping(func(r request) sipmsg.Request { return exactNames{r} }),
		"request/removal takes every line and spelling": wrapping(func(r request) sipmsg.Request { return keepsLastLine{r} }),
		"request/line breaks and NUL are refused":       wrapping(func(r request) sipmsg.Request { return takesAnything{r} }),
		"request/the origin is the transport's word":    wrapping(func(r request) sipmsg.Request { return believesVia{r} }),
		"request/added lines go below and prepended ones above": wrapping(func(r request) sipmsg.Request {
			unsent, _ := sipmsg.ParseRequest(r.AppendTo(nil), r.Origin())
			return unsent
		}),
		"filter/the zero verdict admits nobody":                        serving(func(o *Outcome) { o.Handled = inviteWith() }),
		"filter/a pass reaches the handler with its edits and context": serving(func(o *Outcome) { o.Context = context.Background() }),
		"reply/a refusal too large for UDP still ends the request":     serving(func(o *Outcome) { o.Sent = nil }),
		"reply/it gets a To tag, the same each time": serving(func(o *Outcome) {
			sent++
			o.Sent[0] = []byte(strings.Replace(string(o.Sent[0]), "com>;tag=", "com>;tag="+strconv.Itoa(sent), 1))
		}),
	} {
		t.Run(name, func(t *testing.T) {
			for _, c := range checks(faulty) {
				if c.name == name {
					assert.Error(t, c.run())
					return
				}
			}
			t.Error("there is no such check")
		})
	}
}
