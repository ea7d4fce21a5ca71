package proxy_test

import (
	"context"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/dns/dnsmessage"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const pastHopTimeout = 3*time.Second + time.Millisecond

// oneName returns three phones, a URI whose name leads to them in order, and a resolver that knows it.
func oneName(t *testing.T) (phones []*testphone.Phone, _ []sipmsg.URI, _ *net.Resolver) {
	port := rig.Port(t, rig.FreeAddr(t))
	for _, host := range []string{"127.0.0.2", "127.0.0.3", "127.0.0.4"} {
		phones = append(phones, testphone.UDPOnly(t, host+":"+port))
	}
	server, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, server.Close()) })
	go func() {
		buf := make([]byte, 1500)
		for n, from, err := server.ReadFrom(buf); err == nil; n, from, err = server.ReadFrom(buf) {
			var m dnsmessage.Message
			assert.NoError(t, m.Unpack(buf[:n]))
			m.Response, m.Authoritative = true, true
			for _, phone := range phones {
				if q := m.Questions[0]; q.Type == dnsmessage.TypeA {
					body := &dnsmessage.AResource{A: netip.MustParseAddrPort(phone.Addr).Addr().As4()}
					m.Answers = append(m.Answers, dnsmessage.Resource{Header: dnsmessage.ResourceHeader{Name: q.Name, Class: q.Class}, Body: body})
				}
			}
			answer, err := m.Pack()
			assert.NoError(t, err)
			_, _ = server.WriteTo(answer, from) // the test may be over
		}
	}()
	return phones, []sipmsg.URI{uri(t, "sip:sip.example.net:"+port)}, &net.Resolver{
		PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
			return net.Dial("udp", server.LocalAddr().String())
		},
	}
}

func TestEachAddressOfANameIsTriedWithinTheCall(t *testing.T) {
	for _, way := range []string{"inward", "outward"} {
		t.Run(way, func(t *testing.T) {
			phones, name, resolver := oneName(t)
			config := proxy.Config{Next: name, Resolver: resolver}
			if way == "outward" {
				config = proxy.Config{Outbound: name, Resolver: resolver, Outward: sipmsg.FilterFunc(pass)}
			}
			p := newPath(t, setUp{Config: config})
			if way == "outward" {
				p.caller = p.callee
			}
			sent := p.send("INVITE")
			phones[0].Expect("INVITE")
			p.wait(pastHopTimeout)
			phones[1].Expect("INVITE").Answer(503)
			invite := phones[2].Expect("INVITE")
			invite.Answer(180)
			p.caller.Expect("180 INVITE")
			assert.EqualValues(t, 2, p.Stats().Failovers)

			p.send("MESSAGE")
			phones[1].Expect("MESSAGE").Answer(200)
			assert.NotContains(t, phones[0].Unread(), "MESSAGE", "the silent one has lost its turn")

			p.restart()
			p.caller.Send(p.addr, p.caller.SameTransaction(sent, nil))
			phones[1].Expect("CANCEL").Answer(481)
			cancel := phones[2].Expect("CANCEL")
			assert.Equal(t, invite.Values("Via")[0], cancel.Values("Via")[0])
			cancel.Answer(200)
			p.caller.Expect("200 CANCEL")
			assert.NotContains(t, p.caller.Unread(), "481 CANCEL")
		})
	}
}

func TestSecondCarrierServesUntilTheFirstIsBack(t *testing.T) {
	first := testphone.New(t)
	p := withCarrier(t, setUp{Config: proxy.Config{Watch: true, Outbound: []sipmsg.URI{uri(t, "sip:"+first.Addr)}}})
	dial := func(method string) {
		p.callee.Send(p.addr, p.callee.Request(method, siptest.Target("sip:+12025550199@"+p.addr)))
	}
	dial("INVITE")
	first.Expect("INVITE")
	p.wait(pastHopTimeout)
	invite := p.caller.Expect("INVITE")
	assert.Equal(t, "sip:+12025550199@"+p.caller.Addr, invite.Request().RequestURI())
	invite.Answer(486)
	p.callee.Expect("486 INVITE")
	dial("MESSAGE")
	p.caller.Expect("MESSAGE").Answer(200)
	p.callee.Expect("200 MESSAGE")

	p.wait(5 * time.Second)
	first.Expect("OPTIONS").Answer(200)
	dial("PUBLISH")
	first.Expect("PUBLISH").Answer(200)
	assert.NotContains(t, first.Unread(), "MESSAGE")
}

func TestLastCarrierIsWaitedForLongerThanTheLastPBX(t *testing.T) {
	p := withCarrier(t, setUp{})
	p.send("INVITE")
	p.callee.Expect("INVITE")
	p.callee.Send(p.addr, p.callee.Request("INVITE"))
	invite := p.caller.Expect("INVITE")
	p.wait(8 * time.Second)
	p.caller.Expect("408 INVITE")
	p.wait(23 * time.Second)
	require.Equal(t, 1, p.Stats().Pending)
	assert.Equal(t, invite.Wire, p.caller.Expect("INVITE").Wire, "a retransmission")
	p.wait(2 * time.Second)
	p.callee.Expect("408 INVITE")
}

func TestCallToABindingGoesToThePBXThatRegisteredIt(t *testing.T) {
	other := testphone.New(t)
	p := withCarrier(t, setUp{Config: proxy.Config{Next: []sipmsg.URI{uri(t, "sip:"+other.Addr)}}})
	p.callee.Send(p.addr, p.callee.Request("REGISTER", siptest.Header("Contact", "<sip:s@"+p.callee.Addr+">")))
	p.send("INVITE", siptest.Target(strings.Trim(p.caller.Expect("REGISTER").Value("Contact"), "<>")))
	invite := p.callee.Expect("INVITE")
	assert.Empty(t, other.Unread())
	invite.Answer(503)
	other.Expect("INVITE")
}
