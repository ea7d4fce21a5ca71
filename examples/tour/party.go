package main

import (
	"context"
	"fmt"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/server/sipnode"
)

// A party is a sipgo endpoint with a column in the ladder. Whatever it receives is drawn.
type party struct {
	*sipnode.Node
	name string
}

// party binds a new endpoint. Give its Server handlers, then start it.
func (s *stage) party(name string, options ...sipgo.UserAgentOption) (*party, error) {
	tap := sip.WithTransportLayerReadFilter(func(_ sip.TransportReadProps, data []byte) ([]byte, error) {
		if from, label, ok := s.wire.received(name, data); ok {
			s.arrow(from, name, label)
		}
		return data, nil
	})
	node, err := sipnode.Listen("127.0.0.1:0", append(options, sipgo.WithUserAgentTransportLayerOptions(tap))...)
	if err != nil {
		return nil, err
	}
	node.Server.OnAck(func(*sip.Request, sip.ServerTransaction) {})
	s.column(name)
	s.wire.register(name, node.Addr.String())
	return &party{Node: node, name: name}, nil
}

func (s *stage) start(ctx context.Context, parties ...*party) {
	for _, p := range parties {
		p.Start(ctx, &s.servers)
	}
}

// uri returns the URI of a user at the party's address.
func (p *party) uri(user string) sip.Uri {
	return sip.Uri{Scheme: "sip", User: user, Host: p.Addr.Addr().String(), Port: int(p.Addr.Port())}
}

// request returns a request from the party's user. Its Client adds the other headers.
func (p *party) request(method sip.RequestMethod, user string, target sip.Uri) *sip.Request {
	req := sip.NewRequest(method, target)
	from := &sip.FromHeader{Address: sip.Uri{Scheme: "sip", User: user, Host: "example.net"}}
	from.Params.Add("tag", sip.GenerateTagN(8))
	req.AppendHeader(from)
	req.AppendHeader(&sip.ContactHeader{Address: p.uri(user)})
	return req
}

// expect sends a request, and returns its final response if that has the wanted code.
func (p *party) expect(ctx context.Context, code int, req *sip.Request) (*sip.Response, error) {
	res, err := p.Client.Do(ctx, req)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", req.Method, err)
	}
	if res.StatusCode != code {
		return nil, fmt.Errorf("%s got %d %s, not %d", req.Method, res.StatusCode, res.Reason, code)
	}
	return res, nil
}

// respond returns a handler that gives every request the same answer.
func respond(code int, reason string) sipgo.RequestHandler {
	return func(req *sip.Request, tx sip.ServerTransaction) {
		_ = tx.Respond(sip.NewResponseFromRequest(req, code, reason, nil)) // the sender's expect reports a loss
	}
}
