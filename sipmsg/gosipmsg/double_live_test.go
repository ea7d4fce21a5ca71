package gosipmsg_test

import (
	"crypto/tls"
	"errors"
	"maps"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/gosipmsg"
)

// This file puts the double on loopback. It has no timers and no TCP. As in gosip, a CANCEL only
// lands in its INVITE's channel, and every response goes through the transaction layer's transport.

type (
	Target   string
	Protocol interface {
		Done() <-chan struct{}
		Listen(target Target, options ...bool) error
		Send(target Target, msg Message) error
	}
	ProtocolFactory func(string, chan<- Message, chan<- error, <-chan struct{}, func(Message) Message, *testing.T) (Protocol, error)
	Transport       interface{ gosipmsg.Transport[Message] }
)

func (t Target) Addr() string { return string(t) }

type liveTx struct {
	transaction
	cancels chan Request
	cancel  func() error
}

func (tx *liveTx) Cancels() <-chan Request { return tx.cancels }
func (tx *liveTx) Cancel() error           { return tx.cancel() }

type liveServer struct {
	server
	socket  *net.UDPConn
	tls     Protocol
	tlsAddr string
	layer   Transport
	inbox   chan Message
	txs     sync.Map // of *liveTx, by branch
}

func newLiveServer(t *testing.T, config *tls.Config, dialogs *sipmsg.Dialogs) *liveServer {
	s := &liveServer{socket: must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})), inbox: make(chan Message)}
	s.layer = gosipmsg.Watch(func(transport Transport, _ *testing.T) Transport { return transport }, dialogs)(s, t)
	t.Cleanup(func() { require.NoError(t, s.socket.Close()) })
	if config != nil {
		factory := gosipmsg.WithTLS(ProtocolFactory(nil), func(wire []byte, _ *testing.T) (Message, error) { return parseTyped(wire) }, config)
		s.tls, s.tlsAddr = must(factory("tls", s.inbox, make(chan error, 16), t.Context().Done(), nil, t)), rig.FreeAddr(t)
		require.NoError(t, s.tls.Listen(Target(s.tlsAddr)))
		t.Cleanup(func() { <-s.tls.Done() })
	}
	return s
}

func (s *liveServer) run(t *testing.T) {
	go func() {
		for buf := make([]byte, 1<<16); ; {
			n, from, err := s.socket.ReadFromUDPAddrPort(buf)
			if err != nil {
				return
			}
			msg := must(parseTyped([]byte(string(buf[:n]))))
			msg.SetTransport("UDP")
			msg.SetSource(from.String())
			s.dispatch(msg.(*typedMessage))
		}
	}()
	go func() {
		for {
			select {
			case msg := <-s.inbox:
				s.dispatch(msg.(*typedMessage))
			case <-t.Context().Done():
				return
			}
		}
	}()
}

func branchOf(msg Message) string {
	_, rest, _ := strings.Cut(msg.GetHeaders("Via")[0].Value(), "branch=")
	branch, _, _ := strings.Cut(rest, ";")
	return branch
}

func (s *liveServer) dispatch(msg *typedMessage) {
	tx, known := s.txs.LoadOrStore(branchOf(msg), &liveTx{cancels: make(chan Request, 8)})
	switch isResponse := msg.StatusCode() > 0; {
	case isResponse && !strings.HasSuffix(msg.GetHeaders("CSeq")[0].Value(), "CANCEL"):
		tx.(*liveTx).responses <- msg
	case msg.Method() == "CANCEL":
		tx.(*liveTx).cancels <- msg
	case !isResponse && !known:
		if msg.Method() == "INVITE" {
			_ = s.layer.Send(responseTo(msg, 100, "Trying", "", nil))
		}
		go s.handler(msg, tx.(*liveTx))
	}
}

func (s *liveServer) Messages() <-chan Message { return s.inbox }
func (*liveServer) IsReliable(string) bool     { return false }
func (*liveServer) IsStreamed(string) bool     { return false }

func (s *liveServer) Send(msg Message) error {
	to := msg.(*typedMessage).Destination()
	switch msg.Transport() {
	case "TLS":
		return s.tls.Send(Target(to), msg)
	case "TCP":
		return errors.New("connection refused")
	}
	_, err := s.socket.WriteToUDPAddrPort([]byte(msg.String()), netip.MustParseAddrPort(to))
	return err
}

func (s *liveServer) Request(req Request) (ClientTransaction, error) {
	tx := &liveTx{transaction: transaction{responses: make(chan Response, 8)}, cancel: func() error {
		return s.layer.Send(must(parseTyped([]byte(strings.ReplaceAll(req.String(), "INVITE", "CANCEL")))))
	}}
	s.txs.Store(branchOf(req), tx)
	return tx, s.layer.Send(req)
}

func responseTo(req Request, status StatusCode, reason, body string, headers []Header) *typedMessage {
	var plain server
	must(plain.RespondOnRequest(req, status, reason, body, headers))
	res := &typedMessage{plain.sent[0], maps.Clone(req.(*typedMessage).fields)}
	res.transport, res.destination = req.Transport(), req.Source()
	return res
}

func (s *liveServer) RespondOnRequest(req Request, status StatusCode, reason, body string, headers []Header) (ServerTransaction, error) {
	return nil, s.layer.Send(responseTo(req, status, reason, body, headers))
}
