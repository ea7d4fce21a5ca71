package gosipmsg

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/adapter"
	"github.com/sipguard/sipguard/internal/adapter/digestauth"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// Client describes how a gosip.Server sends. R stands for sip.Request, and T for sip.ClientTransaction.
type Client[R, T any] interface {
	Request(req R) (T, error)
}

// ClientTransaction describes gosip's sip.ClientTransaction. S stands for sip.Response.
type ClientTransaction[S any] interface {
	Responses() <-chan S
	Errors() <-chan error
}

// SenderConfig holds the options of a [Sender].
type SenderConfig struct {
	// Proxy, if set, is the first hop of every request.
	Proxy sipmsg.URI

	// UnverifiedTLS lets a request to a SIPS URI go although gosip accepts any certificate. Whoever
	// is on the path can then read it, and use a link in it that was meant for its recipient.
	UnverifiedTLS bool

	// VerifiedTLS says that the server has the TLS of [WithTLS], and so lets such a request go safely.
	VerifiedTLS bool `json:",omitzero"`

	// Credentials, if set, answer a 401 or a 407.
	Credentials sipmsg.Credentials `json:",omitzero"`
}

// A Sender is a [sipmsg.Sender] on a gosip server. A request too large for UDP goes by TCP, or by UDP
// after all if the peer takes no connection. It keeps no dialogs, so it does not acknowledge a 2xx
// to an INVITE. It is safe for concurrent use.
type Sender struct {
	config   SenderConfig
	contact  sipmsg.URI
	exchange func(ctx context.Context, req *sipmsg.RawRequest) (sipmsg.Response, error)
}

// NewSender returns a sender whose requests name contact as the place where this side is reached.
// Only gosip can make one of its requests, so parse must call its parser.ParseMessage.
func NewSender[R, P any, T ClientTransaction[S], S Response[H, C], H Header[H], C ~uint16](
	srv Client[R, T], parse func(wire []byte) (P, error), contact sipmsg.URI, config SenderConfig,
) (*Sender, error) {
	switch {
	case setting.IsNil(srv):
		return nil, errors.New("gosipmsg: the server is nil")
	case parse == nil:
		return nil, errors.New("gosipmsg: the parse function is nil")
	case contact.Host() == "":
		return nil, fmt.Errorf("gosipmsg: the contact is not a SIP or SIPS URI: %.64q", contact)
	case !config.Proxy.IsZero() && config.Proxy.Host() == "":
		return nil, fmt.Errorf("gosipmsg: SenderConfig.Proxy is not a SIP or SIPS URI: %.64q", config.Proxy)
	}
	if err := digestauth.Check(config.Credentials, !config.Proxy.IsZero()); err != nil {
		return nil, fmt.Errorf("gosipmsg: %w", err)
	}
	build := func(wire []byte) (R, error) { return parseRequest[R](parse, wire) }
	send := func(ctx context.Context, req *sipmsg.RawRequest) (sipmsg.Response, error) {
		_, res, err := exchange[R, T, S](ctx, srv, req, build)
		if err != nil {
			return nil, err
		}
		return WrapResponse(res), nil
	}
	return &Sender{config: config, contact: contact, exchange: send}, nil
}

// Send returns the final response, whatever its code. An error means that none came. If ctx ends
// first, an INVITE is cancelled.
func (s *Sender) Send(ctx context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
	return digestauth.Send(ctx, s.sendOnce, s.config.Credentials, out)
}

func (s *Sender) sendOnce(ctx context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
	if err := out.Validate(); err != nil {
		return nil, err
	}
	req, err := sipmsg.NewRequest(out, sipmsg.Origin{})
	if err != nil {
		return nil, err
	}
	if err := errors.Join(s.identify(req), s.route(req)); err != nil {
		return nil, err
	}
	res, err := s.exchange(ctx, req)
	if err != nil {
		return nil, fmt.Errorf("gosipmsg: %s to %.64q: %w", out.Method, out.URI, err)
	}
	return res, nil
}

// identify adds the headers that every request needs and this one lacks.
func (s *Sender) identify(req *sipmsg.RawRequest) error {
	contact := sipmsg.Address{URI: s.contact}.String()
	usual := []sipmsg.Header{
		{Name: "Max-Forwards", Value: "70"},
		{Name: "From", Value: contact},
		{Name: "To", Value: "<" + req.RequestURI() + ">"},
		{Name: "Call-ID", Value: rand.Text()},
		{Name: "CSeq", Value: "1 " + req.Method()},
	}
	if adapter.NeedsContact(req.Method()) {
		usual = append(usual, sipmsg.Header{Name: "Contact", Value: contact})
	}
	for _, h := range slices.DeleteFunc(usual, func(h sipmsg.Header) bool { return req.Values(h.Name) != nil }) {
		if err := req.AddHeader(h.Name, h.Value); err != nil {
			return err
		}
	}
	from, err := sipmsg.From(req)
	if _, tagged := from.Params.Get("tag"); tagged || err != nil {
		return err
	}
	req.RemoveHeader("From")
	return req.AddHeader("From", from.String()+";tag="+rand.Text())
}

// route adds the proxy, and a Via that makes gosip choose the right transport. gosip fills in the
// Via's address, and moves a large request from UDP to TCP.
func (s *Sender) route(req *sipmsg.RawRequest) error {
	target, err := sipmsg.ParseURI(req.RequestURI())
	if err != nil {
		return err
	}
	hop, err := firstHop(req)
	if err != nil {
		return err
	}
	if proxy := s.config.Proxy; !proxy.IsZero() && (req.Values("Route") == nil || !strings.EqualFold(hop.Host(), proxy.Host()) || hop.Port() != proxy.Port()) {
		if hop, err = proxy.WithParam("lr", ""); err != nil {
			return err
		}
		if err := req.PrependHeader("Route", sipmsg.Address{URI: hop}.String()); err != nil {
			return err
		}
	}
	transport := "UDP"
	if target.Scheme() == "sips" || hop.Scheme() == "sips" {
		named, _ := hop.Params().Get("transport")
		switch transport = "TLS"; {
		case !s.config.UnverifiedTLS && !s.config.VerifiedTLS:
			return fmt.Errorf("gosipmsg: %.64q needs TLS, which gosip does not verify: see SenderConfig.VerifiedTLS and UnverifiedTLS", target)
		case named != "" && !strings.EqualFold(named, "TLS") && hop.Scheme() != "sips", strings.EqualFold(named, "UDP"):
			return fmt.Errorf("gosipmsg: %.64q needs TLS, but its first hop is %.64q", target, hop)
		}
	}
	return req.PrependHeader("Via", "SIP/2.0/"+transport+" "+s.contact.Host()+";branch="+newBranch()+";rport")
}
