package proxy_test

import (
	"context"
	"crypto/tls"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A path is a caller and a callee with a proxy between them. The proxy's clock moves only by
// [path.wait], so a slow machine causes no retransmission and no timeout.
type path struct {
	*proxy.Proxy
	setUp
	t              *testing.T
	ca             *siptest.CA
	addr, tlsAddr  string
	caller, callee *testphone.Phone
	kill           func()
	clock          *atomic.Int64
}

type setUp struct {
	proxy.Config
	listen     string
	inbound    sipmsg.Transport
	pbx        *testphone.Phone // the callee, if it is not an ordinary one
	nextParams string
	fork       []proxy.Target // if set, there is no next hop
	filter     sipmsg.FilterFunc
}

func pass(context.Context, sipmsg.Request) (sipmsg.Verdict, error) { return sipmsg.Passed("test"), nil }

func newPath(t *testing.T, s setUp) *path {
	if s.pbx == nil {
		s.pbx = testphone.New(t)
	}
	if s.Keys = seal.NewKeyring(); s.fork != nil {
		s.filter = func(ctx context.Context, _ sipmsg.Request) (sipmsg.Verdict, error) {
			return proxy.Fork(ctx, nil, s.fork), nil
		}
	} else {
		s.Next = append(s.Next, uri(t, "sip:"+s.pbx.Addr+s.nextParams))
	}
	if s.filter == nil {
		s.filter = pass
	}
	p := &path{setUp: s, t: t, ca: siptest.NewCA(), caller: testphone.New(t), callee: s.pbx, addr: s.listen}
	if p.addr == "" {
		p.addr = rig.FreeAddr(t)
	}
	p.start()
	switch s.inbound {
	case sipmsg.TCP:
		p.caller.Connect(p.addr, nil)
	case sipmsg.TLS:
		p.caller.Connect(p.tlsAddr, &tls.Config{RootCAs: p.ca.Pool(), ServerName: "example.com"})
	}
	return p
}

func (p *path) start() {
	sockets, err := sipnode.Bind(p.addr)
	require.NoError(p.t, err)
	p.tlsAddr, err = sockets.ListenTLS("127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{p.ca.TLS("example.com")}})
	require.NoError(p.t, err)
	clock := new(atomic.Int64)
	p.clock, p.Now = clock, func() time.Duration { return time.Duration(clock.Load()) }
	p.Proxy, err = proxy.New(sockets, p.filter, p.Config)
	require.NoError(p.t, err)
	ctx, stop := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func(running *proxy.Proxy) { served <- running.Serve(ctx) }(p.Proxy)
	p.kill = sync.OnceFunc(func() {
		stop()
		assert.NoError(p.t, <-served)
	})
	p.t.Cleanup(p.kill)
}

// restart puts a proxy with the same keys, and no memory, in the place of the old one.
func (p *path) restart() {
	p.kill()
	p.start()
}

// wait lets some time pass for the proxy, in one step.
func (p *path) wait(d time.Duration) {
	p.Tick() // it has then done with the message whose effect the test saw last
	p.clock.Add(int64(d))
	p.Tick()
}

func (p *path) Dialogs() int { return p.Stats().Dialogs }

func networks(t *testing.T, text string) sipmsg.Networks {
	n, err := sipmsg.ParseNetworks(text)
	require.NoError(t, err)
	return n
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
	sockets, err := sipnode.Bind("127.0.0.1:0")
	require.NoError(t, err)
	defer func() { assert.NoError(t, sockets.Close()) }()
	for want, config := range map[string]proxy.Config{
		"Config.Host is not": {Host: "example.com:5060"},
		"not a SIP":          {Next: []sipmsg.URI{uri(t, "tel:+12025550101")}},
		"transport":          {Outbound: []sipmsg.URI{uri(t, "sip:127.0.0.1;transport=sctp")}},
		"own address":        {Next: []sipmsg.URI{uri(t, "sip:"+sockets.Addr.String())}},
	} {
		_, err := proxy.New(sockets, sipmsg.FilterFunc(pass), config)
		assert.ErrorContains(t, err, want)
	}
}

func TestCloseCancelsWhatStillRings(t *testing.T) {
	p := newPath(t, setUp{})
	p.send("INVITE")
	p.callee.Expect("INVITE").Answer(180)
	p.caller.Expect("180 INVITE")
	require.NoError(t, p.Close())
	p.callee.Expect("CANCEL")
	p.caller.Expect("503 INVITE")
	p.send("MESSAGE")
	p.caller.Expect("503 MESSAGE")
}
