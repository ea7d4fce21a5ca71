package proxy_test

import (
	"context"
	"crypto/tls"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A path is a caller and a callee with a proxy between them.
type path struct {
	*proxy.Proxy
	t              *testing.T
	addr, tlsAddr  string
	caller, callee *testphone.Phone
}

type setUp struct {
	proxy.Config
	inbound    sipmsg.Transport
	nextParams string
	fork       []proxy.Target // if set, there is no next hop
}

func newPath(t *testing.T, s setUp) *path {
	p, ca := &path{t: t, caller: testphone.New(t), callee: testphone.New(t)}, siptest.NewCA()
	testphone.Serve(t, func(node *sipnode.Node) {
		var err error
		p.addr = node.Addr.String()
		p.tlsAddr, err = node.ListenTLS("127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{ca.TLS("example.com")}})
		require.NoError(t, err)
		s.UDP, s.TCP, s.TLS = node.Addr, node.Addr, netip.MustParseAddrPort(p.tlsAddr)
		var next sipmsg.URI
		if s.fork == nil {
			next = uri(t, "sip:"+p.callee.Addr+s.nextParams)
		}
		p.Proxy, err = proxy.New(node.UA, next, s.Config)
		require.NoError(t, err)
		t.Cleanup(p.Close)

		pass := sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) { return sipmsg.Passed("test"), nil })
		handler, err := sipgomsg.NewHandler(pass, func(ctx context.Context, req *sip.Request, tx sip.ServerTransaction) {
			if s.fork != nil && sipmsg.OutsideDialog(sipgomsg.Wrap(req, tx)) {
				p.Fork(ctx, req, tx, s.fork)
			} else {
				p.Forward(ctx, req, tx)
			}
		}, sipgomsg.HandlerConfig{})
		require.NoError(t, err)
		node.Server.OnNoRoute(handler)
	})
	switch s.inbound {
	case sipmsg.TCP:
		p.caller.Connect(p.addr, nil)
	case sipmsg.TLS:
		p.caller.Connect(p.tlsAddr, &tls.Config{RootCAs: ca.Pool(), ServerName: "example.com"})
	}
	return p
}

func uri(t *testing.T, text string) sipmsg.URI {
	u, err := sipmsg.ParseURI(text)
	require.NoError(t, err)
	return u
}

// send sends a request from the caller.
func (p *path) send(method string, options ...siptest.Option) *sipmsg.RawRequest {
	req := p.caller.Request(method, options...)
	p.caller.Send(p.addr, req)
	return req
}

// A side is one end of a dialog.
type side struct {
	*testphone.Phone
	proxy, from, to, callID, target string
	routes                          []string
	seq                             int
}

// sides returns both ends of the dialog that a request and its response begin, as each end got them.
func (p *path) sides(req, res *testphone.Message) (caller, callee *side) {
	caller = &side{Phone: p.caller, proxy: p.addr, from: res.Value("From"), to: res.Value("To"), callID: res.Value("Call-ID"), seq: 1}
	callee = &side{Phone: p.callee, proxy: p.addr, from: caller.to, to: caller.from, callID: caller.callID}
	caller.target, callee.target = strings.Trim(res.Value("Contact"), "<>"), strings.Trim(req.Value("Contact"), "<>")
	caller.routes, callee.routes = sipmsg.Items(res, "Record-Route"), sipmsg.Items(req, "Record-Route")
	slices.Reverse(caller.routes)
	return caller, callee
}

func (s *side) request(method string, options ...siptest.Option) *sipmsg.RawRequest {
	if method != "ACK" {
		s.seq++
	}
	usual := []siptest.Option{
		siptest.Target(s.target), siptest.Header("From", s.from), siptest.Header("To", s.to),
		siptest.Header("Call-ID", s.callID), siptest.Header("CSeq", strconv.Itoa(s.seq)+" "+method),
	}
	for _, route := range s.routes {
		usual = append(usual, siptest.Header("Route", route))
	}
	return s.Request(method, append(usual, options...)...)
}

func (s *side) send(method string, options ...siptest.Option) {
	s.Send(s.proxy, s.request(method, options...))
}

// ask takes a request to the other side and its response back, and returns the request as it arrived.
func (s *side) ask(other *side, method string, code int, options ...siptest.Option) *testphone.Message {
	s.send(method, options...)
	got := other.Expect(method)
	got.Answer(code)
	s.Expect(strconv.Itoa(code) + " " + method)
	return got
}

// call sets up a call.
func (p *path) call() (caller, callee *side) {
	p.send("INVITE")
	invite := p.callee.Expect("INVITE")
	invite.Answer(200)
	caller, callee = p.sides(invite, p.caller.Expect("200 INVITE"))
	caller.send("ACK")
	callee.Expect("ACK")
	return caller, callee
}

func (p *path) awaitDialogs(n int) {
	p.t.Helper()
	require.Eventually(p.t, func() bool { return p.Dialogs() == n }, testphone.Patience, time.Millisecond)
}

func TestNewNamesWhatIsWrong(t *testing.T) {
	ua, err := sipgo.NewUA()
	require.NoError(t, err)
	socket, next := netip.MustParseAddrPort("127.0.0.1:5060"), uri(t, "sip:127.0.0.1:5070")
	for want, test := range map[string]struct {
		next   sipmsg.URI
		config proxy.Config
	}{
		"Config.UDP":           {next, proxy.Config{}},
		"Config.MaxDialogs":    {next, proxy.Config{UDP: socket, MaxDialogs: -1}},
		"Config.DialogTimeout": {next, proxy.Config{UDP: socket, DialogTimeout: -1}},
		"Config.RingTimeout":   {next, proxy.Config{UDP: socket, RingTimeout: -1}},
		"Config.Host is not":   {next, proxy.Config{UDP: socket, Host: "example.com:5060"}},
		"Config.Host must":     {sipmsg.URI{}, proxy.Config{UDP: netip.MustParseAddrPort("[::]:5060")}},
		"not a SIP":            {uri(t, "tel:+12025550101"), proxy.Config{UDP: socket}},
		"transport":            {uri(t, "sip:127.0.0.1;transport=sctp"), proxy.Config{UDP: socket}},
	} {
		_, err := proxy.New(ua, test.next, test.config)
		assert.ErrorContains(t, err, want)
	}
	_, err = proxy.New(ua, next, proxy.Config{UDP: netip.MustParseAddrPort("[::]:5060")})
	assert.NoError(t, err, "the route to the next hop gives the host")
}

func TestCloseCancelsWhatStillRings(t *testing.T) {
	p := newPath(t, setUp{})
	p.send("INVITE")
	p.callee.Expect("INVITE").Answer(180)
	p.caller.Expect("180 INVITE")
	p.Close()
	p.callee.Expect("CANCEL")
	p.caller.Expect("503 INVITE")
	p.send("MESSAGE")
	p.caller.Expect("503 MESSAGE")
}
