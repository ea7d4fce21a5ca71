package sipgocall_test

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

const (
	reliable = "Supported: timer, 100rel"
	link     = "<https://example.com/card>;purpose=jwscard"
)

// A server runs one flow on every INVITE, with a 608 for the verdict's Reply.
type server struct {
	t       *testing.T
	addr    string
	agent   *sipgocall.Agent
	results chan error // of each flow, once its call is over
	faults  chan error // what RunFlow returned, if not nil
}

func serve(t *testing.T, config sipgocall.Config, flow sipmsg.Flow) *server {
	return serveAt(t, "127.0.0.1:0", config, flow)
}

func serveAt(t *testing.T, addr string, config sipgocall.Config, flow sipmsg.Flow) *server {
	t.Helper()
	node, err := sipnode.Listen(addr)
	if err != nil && addr == "[::1]:0" {
		t.Skipf("no IPv6: %v", err)
	}
	require.NoError(t, err)
	s := &server{t: t, addr: node.Addr.String(), results: make(chan error, 8), faults: make(chan error, 8)}
	s.agent, err = sipgocall.New(node.UA, config)
	require.NoError(t, err)

	refuse := sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) {
		verdict := sipmsg.Answered(sipmsg.Reply{Code: 608, Reason: "Rejected", Headers: []sipmsg.Header{{Name: "Call-Info", Value: link}}}, "")
		verdict.Flow = flow
		return verdict, nil
	})
	run := func(ctx context.Context, req *sip.Request, tx sip.ServerTransaction, verdict sipmsg.Verdict) error {
		var result error
		verdict.Flow = func(ctx context.Context, call sipmsg.Call) error {
			result = flow(ctx, call)
			return result
		}
		if err := s.agent.RunFlow(ctx, req, tx, verdict); err != nil {
			s.faults <- err
		}
		s.results <- result
		return nil
	}
	handler, err := sipgomsg.NewHandler(refuse, func(context.Context, *sip.Request, sip.ServerTransaction) {}, sipgomsg.HandlerConfig{RunFlow: run})
	require.NoError(t, err)
	node.Server.OnInvite(s.agent.Intercept(handler))
	node.Server.OnNoRoute(s.agent.Intercept(nil))

	ctx, cancel := context.WithCancel(context.Background())
	var group errgroup.Group
	node.Start(ctx, &group)
	t.Cleanup(func() {
		assert.NoError(t, s.agent.Close())
		cancel()
		assert.NoError(t, group.Wait())
	})
	return s
}

func (s *server) dial() *testphone.Call { return testphone.Dial(s.t, "udp", s.addr) }

// call returns a phone whose call has been answered and acknowledged, and the 200.
func (s *server) call(sections ...string) (*testphone.Call, sipmsg.Response) {
	s.t.Helper()
	phone := s.dial()
	phone.Send("INVITE", phone.SDP(sections...))
	ok := phone.Final("INVITE")
	require.Equal(s.t, 200, ok.Code())
	phone.Send("ACK", "")
	return phone, ok
}

func (s *server) result() error { return receive(s.t, s.results) }

func receive[T any](t *testing.T, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(45 * time.Second):
		require.FailNow(t, "nothing came")
	}
	return value
}

// answered returns a flow that answers and then runs rest.
func answered(rest sipmsg.Flow) sipmsg.Flow {
	return func(ctx context.Context, call sipmsg.Call) error {
		if _, err := call.Answer(ctx); err != nil {
			return err
		}
		return rest(ctx, call)
	}
}

func early(rest sipmsg.Flow) sipmsg.Flow {
	return func(ctx context.Context, call sipmsg.Call) error {
		if _, err := call.Progress(ctx); err != nil {
			return err
		}
		return rest(ctx, call)
	}
}

func play(d time.Duration) sipmsg.Flow {
	return func(ctx context.Context, call sipmsg.Call) error { return call.Play(ctx, speech.Silence(d)) }
}

func listen(ctx context.Context, call sipmsg.Call) error {
	_, err := call.ReadKey(ctx)
	return err
}

// ownPorts returns a config whose ports no other test uses, so that assertFree means something.
func ownPorts(t *testing.T) sipgocall.Config {
	first, last := rig.MediaPorts(t)
	return sipgocall.Config{MinPort: first, MaxPort: last}
}

func assertFree(t *testing.T, addr netip.AddrPort) {
	t.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
	require.NoError(t, err, "the call's port is still taken")
	require.NoError(t, conn.Close())
}

func TestEveryEndFreesTheCall(t *testing.T) {
	cancel := func(t *testing.T, p *testphone.Call) {
		assert.Equal(t, 200, p.Do("CANCEL", ""))
		assert.Equal(t, 487, p.Final("INVITE").Code())
	}
	tests := []struct {
		name string
		flow sipmsg.Flow
		then func(*testing.T, *testphone.Call, sipmsg.Response)
	}{
		{"CANCEL before the PRACK", early(play(time.Minute)), func(t *testing.T, p *testphone.Call, _ sipmsg.Response) { cancel(t, p) }},
		{"CANCEL during early media", early(play(time.Minute)), func(t *testing.T, p *testphone.Call, res sipmsg.Response) {
			p.Prack(res, "")
			p.Audio.Await(1)
			cancel(t, p)
		}},
		{"BYE during early media", early(play(time.Minute)), func(t *testing.T, p *testphone.Call, res sipmsg.Response) {
			p.Prack(res, "")
			assert.Equal(t, 200, p.Do("BYE", ""))
			assert.Equal(t, 487, p.Final("INVITE").Code())
		}},
		{"BYE before the ACK", answered(listen), func(t *testing.T, p *testphone.Call, _ sipmsg.Response) {
			assert.Equal(t, 200, p.Do("BYE", ""))
		}},
		{"BYE during a prompt", answered(play(time.Minute)), func(t *testing.T, p *testphone.Call, _ sipmsg.Response) {
			p.Send("ACK", "")
			p.Audio.Await(1)
			assert.Equal(t, 200, p.Do("BYE", ""))
		}},
		{"BYE during a transfer", answered(refer), func(t *testing.T, p *testphone.Call, _ sipmsg.Response) {
			p.Send("ACK", "")
			p.Expect("REFER", 202)
			assert.Equal(t, 200, p.Do("BYE", ""))
		}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			s := serve(t, ownPorts(t), tt.flow)
			phone := s.dial()
			phone.Send("INVITE", phone.SDP(testphone.PCMU, testphone.T140), reliable)
			res := phone.Next()
			tt.then(t, phone, res)
			require.ErrorIs(t, s.result(), sipmsg.ErrCallEnded)
			assert.Empty(t, s.faults)
			assert.Zero(t, s.agent.Calls())
			assertFree(t, testphone.MediaAddr(t, res, "audio"))
			assertFree(t, testphone.MediaAddr(t, res, "text"))
		})
	}
}

func TestSilentCallerIsHungUpOnAfterMaxDuration(t *testing.T) {
	t.Parallel()
	config := ownPorts(t)
	config.MaxDuration, config.Timeout = 4*time.Second, 4*time.Second
	s := serve(t, config, answered(listen))
	phone, ok := s.call(testphone.PCMU)
	phone.Expect("BYE", 0)
	require.ErrorIs(t, s.result(), context.DeadlineExceeded)
	assertFree(t, testphone.MediaAddr(t, ok, "audio"))
}

func TestCallPastMaxCallsGetsTheReply(t *testing.T) {
	s := serve(t, sipgocall.Config{MaxCalls: 1}, answered(listen))
	first, _ := s.call(testphone.PCMU)
	second := s.dial()
	assert.Equal(t, 608, second.Do("INVITE", second.SDP(testphone.PCMU)))
	assert.ErrorContains(t, receive(t, s.faults), "MaxCalls is 1")
	assert.Equal(t, 200, first.Do("BYE", ""))
}

func TestCallWithNoFreePortGetsTheReply(t *testing.T) {
	even := ownPorts(t).MinPort + 2
	s := serve(t, sipgocall.Config{MinPort: even - 1, MaxPort: even + 1}, answered(listen))
	first, ok := s.call(testphone.PCMU)
	assert.EqualValues(t, even, testphone.MediaAddr(t, ok, "audio").Port())
	second := s.dial()
	assert.Equal(t, 608, second.Do("INVITE", second.SDP(testphone.PCMU)))
	assert.ErrorContains(t, receive(t, s.faults), fmt.Sprintf("no free port from MinPort %d to MaxPort %d", even-1, even+1))
	assert.Equal(t, 200, first.Do("BYE", ""))
}

func TestFlowThatPanicsStillEndsTheCall(t *testing.T) {
	s := serve(t, sipgocall.Config{}, func(context.Context, sipmsg.Call) error { panic("a bug") })
	phone := s.dial()
	assert.Equal(t, 608, phone.Do("INVITE", phone.SDP(testphone.PCMU)))
	assert.ErrorContains(t, receive(t, s.faults), "a bug")
}

func TestCloseEndsCallsAndTakesNoMore(t *testing.T) {
	t.Parallel()
	s := serve(t, sipgocall.Config{}, answered(play(time.Minute)))
	phone, _ := s.call(testphone.PCMU)
	phone.Audio.Await(1)
	require.NoError(t, s.agent.Close())
	assert.Zero(t, s.agent.Calls())
	phone.Expect("BYE", 200)
	late := s.dial()
	assert.Equal(t, 608, late.Do("INVITE", late.SDP(testphone.PCMU)))
}

func TestRequestOfAnotherDialogIsNotIntercepted(t *testing.T) {
	s := serve(t, sipgocall.Config{}, answered(listen))
	phone, _ := s.call(testphone.PCMU)
	other := s.dial()
	assert.Equal(t, 405, other.Do("MESSAGE", ""))
	assert.Equal(t, 481, other.Do("PRACK", "", "RAck: 1 1 INVITE"))
	other.ToTag = phone.ToTag
	assert.Equal(t, 481, other.Do("BYE", ""))

	assert.Equal(t, 200, phone.Do("OPTIONS", ""))
	assert.Equal(t, 405, phone.Do("MESSAGE", ""))
	assert.Equal(t, 200, phone.Do("BYE", ""))
}

func TestNewNamesTheWrongField(t *testing.T) {
	ua, err := sipgo.NewUA()
	require.NoError(t, err)
	for _, tt := range []struct {
		field  string
		config sipgocall.Config
	}{
		{"MinPort", sipgocall.Config{MinPort: -2}},
		{"MinPort", sipgocall.Config{MinPort: 40000}},
		{"MinPort", sipgocall.Config{MinPort: 5001, MaxPort: 5001}},
		{"MinPort", sipgocall.Config{MinPort: 5002, MaxPort: 5001}},
		{"MaxPort", sipgocall.Config{MaxPort: 65536}},
		{"Addr", sipgocall.Config{Addr: netip.MustParseAddr("224.0.0.1")}},
		{"PublicAddr", sipgocall.Config{PublicAddr: netip.IPv4Unspecified()}},
		{"Timeout", sipgocall.Config{Timeout: -1}},
		{"MaxDuration", sipgocall.Config{MaxDuration: -1}},
		{"MaxCalls", sipgocall.Config{MaxCalls: -1}},
		{"Trust", sipgocall.Config{Trust: sipmsg.Trust{Plan: (*dialplan.Plan)(nil)}}},
	} {
		_, err := sipgocall.New(ua, tt.config)
		assert.ErrorContains(t, err, "Config."+tt.field)
	}
	_, err = sipgocall.New(nil, sipgocall.Config{})
	assert.ErrorContains(t, err, "user agent")
}
