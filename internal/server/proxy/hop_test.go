package proxy_test

import (
	"context"
	"crypto/tls"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

var large = siptest.Body("application/sdp", make([]byte, 2000))

func TestLargeRequestsFallBackToUDP(t *testing.T) {
	p := newPath(t, setUp{pbx: testphone.UDPOnly(t, rig.FreeAddr(t))})
	for range 2 {
		p.send("INVITE", large)
		invite := p.callee.Expect("INVITE")
		assert.Contains(t, invite.Values("Via")[0], "SIP/2.0/UDP ")
		invite.Answer(200)
		caller, callee := p.sides(invite, p.caller.Expect("200 INVITE"))
		caller.send("ACK", large)
		callee.Expect("ACK")
		callee.ask(caller, "UPDATE", 200, large)
	}
	assert.EqualValues(t, 1, p.Stats().UDPFallbacks, "the second call went by UDP at once")

	p = newPath(t, setUp{nextParams: ";transport=udp"})
	p.send("INVITE", large)
	assert.Equal(t, sipmsg.UDP, p.callee.Expect("INVITE").Origin.Transport)
}

func TestHopsAreTriedInOrder(t *testing.T) {
	silent, busy := testphone.New(t), testphone.New(t)
	p := newPath(t, setUp{Config: proxy.Config{Next: []sipmsg.URI{
		uri(t, "sip:"+rig.FreeAddr(t)+";transport=tcp"), uri(t, "sip:"+silent.Addr), uri(t, "sip:"+busy.Addr),
	}}})
	p.send("INVITE")
	unanswered := silent.Expect("INVITE")
	p.wait(pastHopTimeout)
	busy.Expect("INVITE").Answer(503)
	p.callee.Expect("INVITE").Answer(200)
	p.caller.Expect("200 INVITE")
	assert.Equal(t, []bool{false, false, true, true}, p.Stats().Up)
	assert.EqualValues(t, 3, p.Stats().Failovers)

	unanswered.Answer(180)
	silent.Expect("CANCEL")
	assert.True(t, p.Stats().Up[1])
}

func TestHopThatLooksDownIsStillTried(t *testing.T) {
	p := newPath(t, setUp{Config: proxy.Config{Watch: true}})
	p.wait(5 * time.Second)
	p.callee.Expect("OPTIONS").Answer(503)
	require.Eventually(t, func() bool { return !p.Stats().Up[0] }, testphone.Patience, time.Millisecond)
	p.call()
	assert.True(t, p.Stats().Up[0])
}

func TestHopsByNameAndByTLS(t *testing.T) {
	pbx, ca := testphone.New(t), siptest.NewCA()
	secure := pbx.ListenTLS(&tls.Config{Certificates: []tls.Certificate{ca.TLS("localhost")}})
	p := newPath(t, setUp{pbx: pbx, listen: "127.0.0.2:" + rig.Port(t, rig.FreeAddr(t)), Config: proxy.Config{
		Next: []sipmsg.URI{uri(t, "sips:localhost:"+rig.Port(t, secure))}, TLS: func() *tls.Config { return &tls.Config{RootCAs: ca.Pool()} },
	}})
	caller, callee := p.call()
	bye := caller.ask(callee, "BYE", 200)
	assert.Equal(t, sipmsg.TLS, bye.Origin.Transport)
	assert.Equal(t, "127.0.0.2", bye.Origin.Addr.Addr().String(), "a connection leaves from the proxy's own address")
}

func TestHopByWebSocket(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { assert.NoError(t, listener.Close()) }()
	p := newPath(t, setUp{Config: proxy.Config{Next: []sipmsg.URI{uri(t, "sip:"+listener.Addr().String()+";transport=ws")}}})
	p.send("MESSAGE")
	conn, err := listener.Accept()
	require.NoError(t, err)
	defer func() { assert.NoError(t, conn.Close()) }()
	_, err = ws.Upgrade(conn)
	require.NoError(t, err)
	frame, err := wsutil.ReadClientText(conn)
	require.NoError(t, err)
	req, err := sipmsg.ParseRequest(frame, sipmsg.Origin{})
	require.NoError(t, err)
	frame, err = sipmsg.Reply{Code: 202, Reason: "Accepted"}.AppendTo(nil, req)
	require.NoError(t, err)
	require.NoError(t, wsutil.WriteServerText(conn, frame))
	p.caller.Expect("202 MESSAGE")
}

func TestSocketOnAllAddressesAndOnIPv6(t *testing.T) {
	if conn, err := net.ListenPacket("udp", "[::1]:0"); err != nil || conn.Close() != nil {
		t.Skip("the machine has no IPv6 loopback")
	}
	for listen, from := range map[string]string{"0.0.0.0": "127.0.0.1", "[::]": "[::1]", "[::1]": "[::1]"} {
		port, to := ":"+rig.Port(t, rig.FreeAddr(t)), map[bool]string{true: "[::1]", false: "127.0.0.1"}[listen == "[::1]"]
		p := newPath(t, setUp{listen: listen + port, pbx: testphone.At(t, to+":0")})
		p.caller, p.addr = testphone.At(t, from+":0"), from+port
		caller, callee := p.call()
		assert.Contains(t, caller.routes[0], "<sip:"+from+port+";")
		assert.Contains(t, callee.routes[0], "<sip:"+to+port+";")
		callee.proxy = to + port
		callee.ask(caller, "BYE", 200)
	}
}

func TestConnectionLeavesFromTheProxysOwnAddress(t *testing.T) {
	p := newPath(t, setUp{listen: "127.0.0.2:" + rig.Port(t, rig.FreeAddr(t)), nextParams: ";transport=tcp"})
	p.send("INVITE")
	origin := p.callee.Expect("INVITE").Origin
	assert.Equal(t, sipmsg.TCP, origin.Transport)
	assert.Equal(t, "127.0.0.2", origin.Addr.Addr().String())
}

func TestConnectionsMayBreakWhileRinging(t *testing.T) {
	for _, cancel := range []bool{false, true} {
		p := newPath(t, setUp{})
		conn := p.caller.Connect(p.addr, nil)
		sent := p.send("INVITE")
		invite := p.callee.Expect("INVITE")
		invite.Answer(180)
		p.caller.Expect("180 INVITE")
		require.NoError(t, conn.Close())
		if cancel {
			p.caller.Connect(p.addr, nil)
			p.caller.Send(p.addr, p.caller.SameTransaction(sent, nil))
			p.callee.Expect("CANCEL")
			invite.Answer(487)
			p.caller.Expect("487 INVITE")
			continue
		}
		require.Eventually(t, func() bool {
			invite.Answer(200) // as a callee repeats it
			return strings.Contains(strings.Join(p.caller.Unread(), ","), "200 INVITE")
		}, testphone.Patience, 20*time.Millisecond)
	}
}

func TestPeerThatStopsReadingHarmsOnlyItself(t *testing.T) {
	p := newPath(t, setUp{filter: func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		if req.Method() == "INVITE" {
			return sipmsg.Passed("test"), nil
		}
		return sipmsg.Answered(sipmsg.Reply{Code: 403, Reason: strings.Repeat("No", 10_000)}, "test"), nil
	}})
	conn, err := net.Dial("tcp", p.addr)
	require.NoError(t, err)
	defer func() { assert.NoError(t, conn.Close()) }()
	for i := 0; err == nil; i++ {
		require.Less(t, i, 100_000, "the connection is still open")
		_, err = conn.Write(p.caller.Request("MESSAGE").AppendTo(nil))
	}
	p.call()
}
