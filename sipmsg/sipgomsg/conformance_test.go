package sipgomsg_test

import (
	"context"
	"log/slog"
	"net"
	"sync"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/adaptertest"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// socket takes the place of a UDP socket under sipgo's own connection and transaction.
type socket struct {
	net.PacketConn
	mu   sync.Mutex
	sent [][]byte
}

func (s *socket) WriteTo(p []byte, _ net.Addr) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sent = append(s.sent, append([]byte(nil), p...))
	return len(p), nil
}

// responses leaves out the 100 that sipgo sends when a test is slow, and its retransmissions.
func (s *socket) responses(t *testing.T) (responses []*sipmsg.RawResponse) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, wire := range s.sent {
		res, err := sipmsg.ParseResponse(wire)
		require.NoError(t, err)
		if res.Code() > 100 && (len(responses) == 0 || responses[len(responses)-1].String() != res.String()) {
			responses = append(responses, res)
		}
	}
	return responses
}

func parse(wire []byte, origin sipmsg.Origin) (*sip.Request, error) {
	msg, err := sip.ParseMessage(wire)
	if err != nil {
		return nil, err
	}
	msg.SetSource(origin.Addr.String())
	msg.SetTransport(string(origin.Transport))
	return msg.(*sip.Request), nil
}

func transaction(t testing.TB, req *sip.Request) (*sip.ServerTx, *socket) {
	s := new(socket)
	tx := sip.NewServerTx("key", req, &sip.UDPConnection{PacketConn: s, Listener: true}, slog.New(slog.DiscardHandler))
	require.NoError(t, tx.Init())
	t.Cleanup(tx.Terminate)
	return tx, s
}

// receive returns raw as sipgo would hand it to a handler.
func receive(t testing.TB, raw *sipmsg.RawRequest) (*sip.Request, *sip.ServerTx, *socket) {
	req, err := parse(raw.AppendTo(nil), raw.Origin())
	require.NoError(t, err)
	tx, s := transaction(t, req)
	return req, tx, s
}

func TestConformance(t *testing.T) {
	adaptertest.Run(t, adaptertest.Adapter{
		Request: func(wire []byte, origin sipmsg.Origin) (sipmsg.Request, func() []byte, error) {
			req, err := parse(wire, origin)
			return sipgomsg.Wrap(req, nil), func() []byte { return []byte(req.String()) }, err
		},
		Response: func(wire []byte) (sipmsg.Response, func() []byte, error) {
			msg, err := sip.ParseMessage(wire)
			res, _ := msg.(*sip.Response)
			return sipgomsg.WrapResponse(res), func() []byte { return []byte(res.String()) }, err
		},
		Serve: func(wire []byte, origin sipmsg.Origin, filter sipmsg.Filter) (outcome adaptertest.Outcome, err error) {
			req, err := parse(wire, origin)
			if err != nil {
				return outcome, err
			}
			handler, err := sipgomsg.NewHandler(filter, func(ctx context.Context, req *sip.Request, _ sip.ServerTransaction) {
				outcome.Handled, outcome.Context = []byte(req.String()), ctx
			}, sipgomsg.HandlerConfig{})
			if err != nil {
				return outcome, err
			}
			tx, s := transaction(t, req)
			handler(req, tx)
			for _, res := range s.responses(t) {
				outcome.Sent = append(outcome.Sent, res.AppendTo(nil))
			}
			return outcome, nil
		},
	})
}
