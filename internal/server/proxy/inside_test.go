package proxy_test

import (
	"crypto/tls"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// asPBX sends a request whose Via names the PBX, and asks for responses at the sender's own port.
func (p *path) asPBX(sender *testphone.Phone, transport sipmsg.Transport, method string, options ...siptest.Option) *sipmsg.RawRequest {
	if transport == sipmsg.TCP {
		sender.Connect(p.addr, nil)
	}
	req := sender.Request(method, append(options, siptest.Header("Via", testphone.NewVia(transport, p.callee.Addr)+";rport"))...)
	sender.Send(p.addr, req)
	return req
}

// answerFrom answers the proxy's OPTIONS to the PBX from another of its sockets.
func (p *path) answerFrom(sender *testphone.Phone) {
	wire, err := sipmsg.Reply{Code: 200, Reason: "OK"}.AppendTo(nil, p.callee.Expect("OPTIONS").Request())
	require.NoError(p.t, err)
	sender.SendBytes(p.addr, wire)
}

func TestPBXShowsWhichPortItSendsFrom(t *testing.T) {
	p, sender := withCarrier(t, setUp{Config: proxy.Config{Admit: networks(t, "192.0.2.1")}}), testphone.New(t)
	p.asPBX(sender, sipmsg.UDP, "INVITE", siptest.Header("P-Asserted-Identity", "<tel:+12025550100>"))
	p.answerFrom(sender)
	invite := p.caller.Expect("INVITE")
	assert.Equal(t, "<tel:+12025550100>", invite.Value("P-Asserted-Identity"))
	invite.Answer(200)
	pbx, carrier := p.sides(invite, sender.Expect("200 INVITE"))
	pbx.Phone, carrier.Phone = p.callee, p.caller
	carrier.ask(pbx, "BYE", 200) // at the port where it listens

	sent := p.asPBX(sender, sipmsg.UDP, "INVITE") // with no second question
	invite = p.caller.Expect("INVITE")
	invite.Answer(180)
	sender.Expect("180 INVITE")

	p.restart()
	sender.Send(p.addr, sender.SameTransaction(sent, nil))
	p.answerFrom(sender)
	sender.Send(p.addr, sender.SameTransaction(sent, nil))
	assert.Equal(t, invite.Values("Via")[0], p.caller.Expect("CANCEL").Values("Via")[0])
}

func TestOnlyTheNextHopMayCallOut(t *testing.T) {
	for _, params := range []string{"", ";transport=udp", ";transport=tcp"} {
		p, stranger := withCarrier(t, setUp{nextParams: params}), testphone.New(t)
		p.asPBX(stranger, sipmsg.UDP, "INVITE")
		p.callee.Expect("OPTIONS").Answer(200)
		stranger.Expect("403 INVITE")
		if params != ";transport=tcp" {
			p.asPBX(stranger, sipmsg.TCP, "MESSAGE")
			stranger.Expect("403 MESSAGE")
		}
		p.asPBX(testphone.At(t, "127.0.0.2:"+rig.Port(t, p.callee.Addr)), sipmsg.UDP, "PUBLISH")
		p.callee.Expect("PUBLISH").Answer(200)
		assert.Empty(t, p.caller.Unread())
	}
}

func TestNextHopOnTLSIsKnownOnlyOnTLS(t *testing.T) {
	pbx, ca, stranger := testphone.New(t), siptest.NewCA(), testphone.New(t)
	secure := pbx.ListenTLS(&tls.Config{Certificates: []tls.Certificate{ca.TLS("127.0.0.1")}})
	p := withCarrier(t, setUp{Config: proxy.Config{
		Next: []sipmsg.URI{uri(t, "sips:"+secure)}, NextByVia: true, TLS: func() *tls.Config { return &tls.Config{RootCAs: ca.Pool()} },
	}})
	stranger.Send(p.addr, stranger.Request("INVITE", siptest.Header("Via", testphone.NewVia(sipmsg.UDP, secure)+";rport")))
	pbx.Expect("OPTIONS").Answer(200)
	stranger.Expect("403 INVITE")
	stranger.Connect(p.addr, nil)
	stranger.Send(p.addr, stranger.Request("MESSAGE", siptest.Header("Via", testphone.NewVia(sipmsg.TCP, secure))))
	stranger.Expect("403 MESSAGE")
}

func TestOperatorMayVouchForTheVia(t *testing.T) {
	for _, transport := range []sipmsg.Transport{sipmsg.UDP, sipmsg.TCP} {
		p := withCarrier(t, setUp{Config: proxy.Config{NextByVia: true}})
		p.asPBX(testphone.New(t), transport, "MESSAGE")
		p.caller.Expect("MESSAGE").Answer(200)
		p.asPBX(testphone.At(t, "127.0.0.2:0"), sipmsg.UDP, "PUBLISH")
		p.callee.Expect("PUBLISH").Answer(200)
		p.call() // the carrier shares the PBX's address, but not its Via
	}
}
