package sipgomsg_test

import (
	"context"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func plainSender(t *testing.T, client *sipgo.Client) *sipgomsg.Sender {
	sender, err := sipgomsg.NewSender(client, sipgomsg.SenderConfig{})
	require.NoError(t, err)
	return sender
}

func textOfSize(to string, size int) sipmsg.Outgoing {
	return sipmsg.Outgoing{Method: "MESSAGE", URI: to, Body: []byte(strings.Repeat("a", size)), Headers: []sipmsg.Header{{Name: "c", Value: "text/plain"}}}
}

func TestLargeRequestFallsBackToUDPAndThatIsRemembered(t *testing.T) {
	phone, sender := testphone.UDPOnly(t, "127.0.0.1:0"), plainSender(t, newClient(t, siptest.NewCA()).Client)
	out := textOfSize("sip:bob@"+phone.Addr, 2000)
	var sending sync.WaitGroup
	sending.Go(func() {
		_, err := sender.Send(t.Context(), out)
		assert.NoError(t, err)
	})
	first, second := phone.Expect("MESSAGE"), phone.Expect("MESSAGE")
	assert.Equal(t, first.Wire, second.Wire, "it is retransmitted")
	assert.Contains(t, first.Value("Via"), "SIP/2.0/UDP ")
	assert.Equal(t, out.Body, first.Body())
	second.Answer(200)
	sending.Wait()

	phone.Close()
	assert.Equal(t, sipmsg.UDP, deliver(t, sender, testphone.At(t, phone.Addr), out).Origin.Transport)
}

func TestLargeRequestStaysOnUDPWhereTheURISaysSo(t *testing.T) {
	phone := testphone.New(t)
	got := deliver(t, plainSender(t, newClient(t, siptest.NewCA()).Client), phone, textOfSize("sip:bob@"+phone.Addr+";transport=UDP", 2000))
	assert.Equal(t, sipmsg.UDP, got.Origin.Transport)
}

func TestUDPRequestsShareOneSocket(t *testing.T) {
	ua, err := sipgo.NewUA()
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, ua.Close()) })
	alone, err := sipgo.NewClient(ua)
	require.NoError(t, err)
	node := newClient(t, siptest.NewCA())
	for _, client := range []*sipgo.Client{alone, node.Client} {
		sender, sources := plainSender(t, client), map[netip.AddrPort]bool{}
		for range 3 {
			phone := testphone.New(t)
			sources[deliver(t, sender, phone, textOfSize("sip:bob@"+phone.Addr, 1)).Origin.Addr] = true
		}
		assert.Len(t, sources, 1)
		assert.Equal(t, client == node.Client, sources[node.Addr], "the listening socket is the one")
	}
}

// answerOnce accepts a connection, answers one small request, and calls closed when the connection ends.
func answerOnce(t *testing.T, listener net.Listener, closed func()) {
	conn, err := listener.Accept()
	if !assert.NoError(t, err) {
		return
	}
	buf := make([]byte, 2048)
	n, _ := conn.Read(buf)
	if req, err := sipmsg.ParseRequest(buf[:n], sipmsg.Origin{}); assert.NoError(t, err) {
		wire, _ := sipmsg.Reply{Code: 200, Reason: "OK"}.AppendTo(nil, req)
		_, _ = conn.Write(wire)
	}
	_, _ = io.Copy(io.Discard, conn)
	closed()
	_ = conn.Close()
}

func listenTCP(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, listener.Close()) })
	return listener
}

func TestIdleConnectionsAreClosed(t *testing.T) {
	sender := plainSender(t, newClient(t, siptest.NewCA()).Client)
	var closed atomic.Int32
	for range 40 {
		listener := listenTCP(t)
		go answerOnce(t, listener, func() { closed.Add(1) })
		_, err := sender.Send(t.Context(), textOfSize("sip:bob@"+listener.Addr().String()+";transport=tcp", 1))
		require.NoError(t, err)
	}
	assert.Eventually(t, func() bool { return closed.Load() >= 40-33 }, testphone.Patience, 10*time.Millisecond)
	assert.LessOrEqual(t, closed.Load(), int32(40-32))
}

func TestPeerThatStopsReadingDoesNotHoldSend(t *testing.T) {
	listener, sender := listenTCP(t), plainSender(t, newClient(t, siptest.NewCA()).Client)
	ctx, cancel := context.WithCancel(t.Context())
	result := make(chan error, 1)
	go func() {
		_, err := sender.Send(ctx, textOfSize("sip:bob@"+listener.Addr().String()+";transport=tcp", 16<<20))
		result <- err
	}()
	conn, err := listener.Accept()
	require.NoError(t, err)
	defer func() { _ = conn.Close() }()
	_, err = conn.Read(make([]byte, 1))
	require.NoError(t, err)
	cancel()
	select {
	case err := <-result:
		assert.ErrorIs(t, err, context.Canceled)
	case <-time.After(testphone.Patience):
		t.Fatal("Send hangs")
	}
}

func TestInviteIsCancelledWhenItsContextEnds(t *testing.T) {
	for _, name := range []string{"ringing", "before any response", "answered meanwhile", "repeated and large"} {
		t.Run(name, func(t *testing.T) {
			phone, client := testphone.UDPOnly(t, "127.0.0.1:0"), newClient(t, siptest.NewCA()).Client
			ctx, cancel := context.WithCancel(t.Context())
			var sending sync.WaitGroup
			sending.Go(func() {
				var err error
				if name == "repeated and large" {
					var target sip.Uri
					assert.NoError(t, sip.ParseUri("sip:bob@"+phone.Addr, &target))
					req := sip.NewRequest(sip.INVITE, target)
					assert.NoError(t, sipgo.ClientRequestBuild(client, req))
					_, err = sipgomsg.Repeat(ctx, client, req, sipmsg.Header{Name: "Captcha", Value: strings.Repeat("a", 2000)})
				} else {
					_, err = plainSender(t, client).Send(ctx, sipmsg.Outgoing{Method: "INVITE", URI: "sip:bob@" + phone.Addr})
				}
				assert.ErrorIs(t, err, context.Canceled)
			})
			invite := phone.Expect("INVITE")
			if name != "before any response" {
				invite.Answer(180)
			}
			cancel()
			sending.Wait()
			if name == "before any response" {
				assert.NotContains(t, phone.Unread(), "CANCEL")
				invite.Answer(180)
			}
			request := phone.Expect("CANCEL")
			assert.Equal(t, invite.Value("Via"), request.Value("Via"))
			assert.Equal(t, strings.Replace(invite.Value("CSeq"), "INVITE", "CANCEL", 1), request.Value("CSeq"))
			request.Answer(200)
			if name == "answered meanwhile" {
				invite.Answer(200)
				phone.Expect("BYE").Answer(200)
			} else {
				invite.Answer(487)
			}
			phone.Expect("ACK")
		})
	}
}
