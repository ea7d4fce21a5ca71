// Package siptest has what a unit test of a SIP filter needs: ready-made requests, a throwaway
// certificate authority and a clock that moves when you say so. Nothing here uses the network.
//
//	verdict, err := guard.Filter(ctx, siptest.Invite(siptest.From("+12025550199")))
//
// Like net/http/httptest, it panics when it is given nonsense, so that a test needs no error
// handling for its fixtures. Its defaults are names and numbers reserved for examples.
package siptest

import (
	"crypto/rand"
	"crypto/x509"
	"net/netip"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// What a request has unless an [Option] says otherwise.
const (
	DefaultCaller = "+12025550100"
	DefaultCallee = "+12025550101"
	DefaultSource = "192.0.2.1:5060"
)

// An Option changes a request that is being built.
type Option func(*draft)

type draft struct {
	from, to sipmsg.Address
	target   string
	headers  []sipmsg.Header
	body     []byte
	origin   sipmsg.Origin
}

// Invite returns an INVITE outside a dialog, as [Request] does.
func Invite(options ...Option) *sipmsg.RawRequest {
	return Request("INVITE", options...)
}

// Message returns a MESSAGE with a text body, as [Request] does.
func Message(text string, options ...Option) *sipmsg.RawRequest {
	return Request("MESSAGE", append([]Option{Body("text/plain", []byte(text))}, options...)...)
}

// Request returns a complete request from [DefaultCaller] to [DefaultCallee] that came by UDP from
// [DefaultSource]. Each has its own Call-ID, From tag and branch.
func Request(method string, options ...Option) *sipmsg.RawRequest {
	d := draft{
		from:   address(DefaultCaller, "example.net"),
		to:     address(DefaultCallee, "example.com"),
		origin: sipmsg.Origin{Addr: netip.MustParseAddrPort(DefaultSource), Transport: sipmsg.UDP},
	}
	for _, option := range options {
		option(&d)
	}
	if d.target == "" {
		d.target = d.to.URI.String()
	}
	if _, ok := d.from.Params.Get("tag"); !ok {
		d.from.Params = must(d.from.Params.With("tag", rand.Text()[:8]))
	}
	headers := slices.DeleteFunc([]sipmsg.Header{
		{Name: "Via", Value: "SIP/2.0/" + string(d.origin.Transport) + " " + d.origin.Addr.String() + ";branch=z9hG4bK" + rand.Text()[:12]},
		{Name: "Max-Forwards", Value: "70"},
		{Name: "From", Value: d.from.String()},
		{Name: "To", Value: d.to.String()},
		{Name: "Call-ID", Value: rand.Text()},
		{Name: "CSeq", Value: "1 " + method},
	}, func(usual sipmsg.Header) bool { return slices.ContainsFunc(d.headers, named(usual.Name)) })
	if (method == "INVITE" || method == "SUBSCRIBE") && !slices.ContainsFunc(d.headers, named("Contact")) {
		headers = append(headers, sipmsg.Header{Name: "Contact", Value: "<sip:" + d.origin.Addr.String() + ">"})
	}
	parts := sipmsg.Outgoing{Method: method, URI: d.target, Headers: append(headers, d.headers...), Body: d.body}
	return must(sipmsg.NewRequest(parts, d.origin))
}

func named(name string) func(sipmsg.Header) bool {
	return func(h sipmsg.Header) bool { return sipmsg.SameName(h.Name, name) }
}

// address reads a global number, a URI or a whole address.
func address(s, domain string) sipmsg.Address {
	switch {
	case strings.HasPrefix(s, "+"):
		s = "<sip:" + sipmsg.MustParseIdentity(s).String() + "@" + domain + ">"
	case !strings.Contains(s, "<"):
		s = "<" + s + ">"
	}
	return must(sipmsg.ParseAddress(s))
}

// From sets the caller: a global number, a URI, or an address with angle brackets.
func From(caller string) Option {
	return func(d *draft) { d.from = address(caller, "example.net") }
}

// To sets the callee as [From] sets the caller, and the Request-URI too unless [Target] does.
// An address with a tag puts the request inside a dialog.
func To(callee string) Option {
	return func(d *draft) { d.to = address(callee, "example.com") }
}

// Target sets the Request-URI.
func Target(uri string) Option {
	return func(d *draft) { d.target = uri }
}

// Header adds a header line. It takes the place of one that the request would have had anyway,
// such as Call-ID.
func Header(name, value string) Option {
	return func(d *draft) { d.headers = append(d.headers, sipmsg.Header{Name: name, Value: value}) }
}

// Body sets the body and its Content-Type.
func Body(contentType string, body []byte) Option {
	return func(d *draft) {
		d.headers, d.body = slices.DeleteFunc(d.headers, named("Content-Type")), body
		Header("Content-Type", contentType)(d)
	}
}

// Source sets where the request came from: an IP address, with or without a port.
func Source(addr string) Option {
	return func(d *draft) {
		if ip, err := netip.ParseAddr(addr); err == nil {
			d.origin.Addr = netip.AddrPortFrom(ip, 5060)
		} else {
			d.origin.Addr = netip.MustParseAddrPort(addr)
		}
	}
}

// Over sets the transport that the request came by.
func Over(transport sipmsg.Transport) Option {
	return func(d *draft) { d.origin.Transport = transport }
}

// Peer makes the request come over TLS from a client with this verified chain, leaf first.
func Peer(chain ...*x509.Certificate) Option {
	return func(d *draft) {
		d.origin.Chain = chain
		if !d.origin.Transport.Secure() {
			d.origin.Transport = sipmsg.TLS
		}
	}
}

// Response returns reply as the sender of req would receive it.
func Response(req sipmsg.Request, reply sipmsg.Reply) *sipmsg.RawResponse {
	return must(sipmsg.ParseResponse(must(reply.AppendTo(nil, req))))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic("siptest: " + err.Error())
	}
	return value
}
