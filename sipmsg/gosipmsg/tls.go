package gosipmsg

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/sipguard/sipguard/internal/adapter/tlspool"
	"github.com/sipguard/sipguard/sipmsg"
)

// Protocol describes gosip's transport.Protocol. A stands for *transport.Target, O for
// transport.ListenOption and M for sip.Message.
type Protocol[A, O, M any] interface {
	Listen(target A, options ...O) error
	Send(target A, msg M) error
}

// WireMessage describes what a transport needs of gosip's sip.Message.
type WireMessage[H any] interface {
	Message[H]
	String() string
	SetTransport(transport string)
	SetSource(source string)
	SetDestination(destination string)
}

// WithTLS returns a protocol factory that replaces gosip's TLS, which asks for no client's
// certificate and accepts any server's. The other transports stay those of factory.
//
//	transport.SetProtocolFactory(gosipmsg.WithTLS(transport.GetProtocolFactory(), parser.ParseMessage, config))
//
// config serves both to listen and to dial. A request's [sipmsg.Origin] then has the chain that the
// handshake verified. A server's certificate must be for config.ServerName or, without one, for the
// host in the request's first Route or its URI. The options of Listen are ignored.
//
// gosip asks the factory when a server first listens on TLS or sends by it. Servers that need
// different certificates can each be given theirs just before they listen.
func WithTLS[
	F ~func(string, chan<- M, chan<- error, <-chan struct{}, X, L) (P, error),
	P Protocol[A, O, M], A interface{ Addr() string }, O any, M WireMessage[H], H Header[H], X ~func(M) M, L any,
](factory F, parse func(wire []byte, logger L) (M, error), config *tls.Config) F {
	return func(network string, output chan<- M, errs chan<- error, cancel <-chan struct{}, mapper X, logger L) (none P, err error) {
		if !strings.EqualFold(network, string(sipmsg.TLS)) {
			return factory(network, output, errs, cancel, mapper, logger)
		}
		if config == nil || parse == nil {
			return none, errors.New("gosipmsg: WithTLS was given a nil config or parse function")
		}
		p := &tlsProtocol[A, O, M, H]{output: output, errs: errs, cancel: cancel, mapper: mapper}
		p.parse = func(wire []byte) (M, error) { return parse(wire, logger) }
		protocol, ok := any(p).(P)
		if !ok {
			return none, fmt.Errorf("gosipmsg: the protocol type %T asks for more methods than gosip's", (*P)(nil))
		}
		p.Pool = tlspool.New(config, cancel, p.receive, p.report)
		return protocol, nil
	}
}

type tlsProtocol[A interface{ Addr() string }, O any, M WireMessage[H], H Header[H]] struct {
	*tlspool.Pool
	output chan<- M
	errs   chan<- error
	cancel <-chan struct{}
	mapper func(M) M
	parse  func([]byte) (M, error)
}

func (*tlsProtocol[A, O, M, H]) Network() string { return string(sipmsg.TLS) }
func (*tlsProtocol[A, O, M, H]) String() string  { return "gosipmsg.WithTLS" }
func (*tlsProtocol[A, O, M, H]) Reliable() bool  { return true }
func (*tlsProtocol[A, O, M, H]) Streamed() bool  { return true }

func (p *tlsProtocol[A, O, M, H]) Listen(target A, _ ...O) error {
	return p.Pool.Listen(target.Addr())
}

func (p *tlsProtocol[A, O, M, H]) Send(target A, msg M) error {
	if strings.HasPrefix(msg.StartLine(), "SIP/") {
		return p.Respond(target.Addr(), []byte(msg.String()))
	}
	// Not the target's host, where gosip may have put what DNS said (RFC 5922, Section 7.3).
	hop, err := firstHop(&request[H]{message: message[H]{msg}})
	if err != nil {
		return err
	}
	return p.Request(target.Addr(), strings.Trim(hop.Host(), "[]"), []byte(msg.String()))
}

func (p *tlsProtocol[A, O, M, H]) receive(wire []byte, peer tlspool.Peer) {
	msg, err := p.parseSafely(wire)
	if err != nil {
		p.report(fmt.Errorf("a message from %s: %w", peer.Remote, err))
		return
	}
	msg.SetTransport(p.Network())
	msg.SetSource(peer.Remote)
	msg.SetDestination(peer.Local)
	addNote(msg, peerNote{peer.Remote, peer.Chain})
	if p.mapper != nil {
		msg = p.mapper(msg)
	}
	select {
	case p.output <- msg:
	case <-p.cancel:
	}
}

// parseSafely keeps a stranger's bytes from ending the process through a fault in the parser.
func (p *tlsProtocol[A, O, M, H]) parseSafely(wire []byte) (msg M, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the parser panicked: %v", cause)
		}
	}()
	return p.parse(wire)
}

func (p *tlsProtocol[A, O, M, H]) report(err error) {
	if !errors.Is(err, io.EOF) {
		select {
		case p.errs <- fmt.Errorf("gosipmsg: TLS: %w", err):
		case <-p.cancel:
		}
	}
}
