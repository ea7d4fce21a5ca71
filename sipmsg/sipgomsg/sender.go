package sipgomsg

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter"
	"github.com/sipguard/sipguard/internal/adapter/digestauth"
	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

// SenderConfig holds the options of a [Sender].
type SenderConfig struct {
	// Proxy, if set, is the first hop of every request. Without one, a request goes to its first
	// Route or its URI, which must then be a SIP or SIPS URI.
	Proxy sipmsg.URI

	// Contact is where this side is reached, for the methods that need to say so. The default is
	// the client's host name with the port that its user agent listens on.
	Contact sipmsg.URI

	// Credentials, if set, answer a 401 or a 407.
	Credentials sipmsg.Credentials `json:",omitzero"`
}

// A Sender is a [sipmsg.Sender] on a sipgo client. It is safe for concurrent use.
//
// It uses TLS for a SIPS URI. A request that is too large for UDP goes by TCP, unless the first hop
// says transport=udp or has taken no connection in the last ten minutes. UDP requests share one
// socket, the listening one if there is one, and at most 32 idle connections stay open.
//
// It keeps no dialogs, so it does not acknowledge a 2xx to an INVITE.
type Sender struct {
	client         *sipgo.Client
	wire           *sipgowire.Exchanger
	proxy, contact *sip.Uri
	credentials    sipmsg.Credentials
}

// NewSender returns a sender that uses client.
func NewSender(client *sipgo.Client, config SenderConfig) (*Sender, error) {
	if client == nil {
		return nil, errors.New("sipgomsg: the client is nil")
	}
	proxy, err := optionalURI("Proxy", config.Proxy)
	if err != nil {
		return nil, err
	}
	if _, loose := config.Proxy.Params().Get("lr"); proxy != nil && !loose {
		proxy.UriParams.Add("lr", "")
	}
	contact, err := optionalURI("Contact", config.Contact)
	if err != nil {
		return nil, err
	}
	if err := digestauth.Check(config.Credentials, proxy != nil); err != nil {
		return nil, fmt.Errorf("sipgomsg: %w", err)
	}
	return &Sender{client: client, wire: &sipgowire.Exchanger{Client: client}, proxy: proxy, contact: contact, credentials: config.Credentials}, nil
}

func optionalURI(field string, uri sipmsg.URI) (*sip.Uri, error) {
	if uri.IsZero() {
		return nil, nil
	}
	parsed, err := parseURI(uri.String())
	if err != nil || parsed.Host == "" {
		return nil, fmt.Errorf("sipgomsg: SenderConfig.%s is not a SIP or SIPS URI: %.64q", field, uri)
	}
	return &parsed, nil
}

// Send returns the final response, whatever its code. An error means that none came. If ctx ends
// first, an INVITE is cancelled.
func (s *Sender) Send(ctx context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
	return digestauth.Send(ctx, s.sendOnce, s.credentials, out)
}

func (s *Sender) sendOnce(ctx context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
	req, err := newRequest(out)
	if err != nil {
		return nil, err
	}
	if err := s.route(req); err != nil {
		return nil, err
	}
	s.identify(req)
	res, err := exchange(ctx, s.wire, req)
	if err != nil {
		return nil, err
	}
	return WrapResponse(res), nil
}

func newRequest(out sipmsg.Outgoing) (*sip.Request, error) {
	if err := out.Validate(); err != nil {
		return nil, err
	}
	uri, err := parseURI(out.URI)
	if err != nil {
		return nil, err
	}
	req := sip.NewRequest(sip.RequestMethod(out.Method), uri)
	for _, h := range out.Headers {
		if err := add(&req.MessageData, h.Name, h.Value); err != nil {
			return nil, err
		}
	}
	req.SetBody(out.Body)
	return req, nil
}

// route chooses the first hop and the transport that leads there.
func (s *Sender) route(req *sip.Request) error {
	hop := req.Recipient
	if route := req.Route(); route != nil {
		hop = route.Address
	}
	// A dialog's route set may start with the proxy already.
	if s.proxy != nil && (req.Route() == nil || !strings.EqualFold(hop.HostPort(), s.proxy.HostPort())) {
		hop = *s.proxy.Clone()
		req.PrependHeader(&sip.RouteHeader{Address: hop})
	}
	if hop.Host == "" {
		return fmt.Errorf("sipgomsg: %.64q names no host, and SenderConfig.Proxy is not set", hop.String())
	}
	req.SetTransport(sipgowire.Transport(hop, req.Recipient.IsEncrypted()))
	return nil
}

// identify adds the headers that sipgo would leave out or get wrong: it cannot make a From or a To
// for a tel URI, and adds no tag to a From that it is given.
func (s *Sender) identify(req *sip.Request) {
	if req.To() == nil {
		to := *req.Recipient.Clone()
		to.UriParams, to.Headers = nil, nil
		req.AppendHeader(&sip.ToHeader{Address: to})
	}
	if req.From() == nil {
		req.AppendHeader(&sip.FromHeader{Address: sip.Uri{User: s.client.Name(), Host: s.client.UserAgent.Hostname()}})
	}
	if from := req.From(); !from.Params.Has("tag") {
		from.Params.Add("tag", rand.Text())
	}
	if req.Contact() == nil && adapter.NeedsContact(string(req.Method)) {
		req.AppendHeader(&sip.ContactHeader{Address: s.contactFor(req)})
	}
}

func (s *Sender) contactFor(req *sip.Request) sip.Uri {
	if s.contact != nil {
		return *s.contact.Clone()
	}
	uri := sip.Uri{Scheme: "sip", Host: cmp.Or(s.client.Hostname(), s.client.UserAgent.Hostname())}
	if ports := s.client.TransportLayer().ListenPorts(req.Transport()); len(ports) > 0 {
		uri.Port = ports[0]
	}
	if req.Recipient.IsEncrypted() {
		uri.Scheme = "sips"
	} else if sip.IsReliable(req.Transport()) {
		uri.UriParams.Add("transport", sip.NetworkToLower(req.Transport()))
	}
	return uri
}

// exchange completes req, sends it and returns its final response.
func exchange(ctx context.Context, wire *sipgowire.Exchanger, req *sip.Request) (*sip.Response, error) {
	res, err := wire.Do(ctx, req)
	if res == nil {
		err = cmp.Or(err, sip.ErrTransactionTerminated)
		return nil, fmt.Errorf("sipgomsg: %s to %.64q by %s: %w", req.Method, req.Destination(), req.Transport(), err)
	}
	return res, nil
}
