package proxy_test

import (
	"context"
	"crypto/tls"
	"errors"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestNoHeaderSteersARequest(t *testing.T) {
	p, elsewhere := newPath(t, setUp{}), testphone.New(t)
	steer := []siptest.Option{siptest.Target("sip:bob@" + elsewhere.Addr), siptest.Header("Route", "<sip:"+elsewhere.Addr+";lr>")}
	p.send("INVITE", append(steer, siptest.Header("Contact", "<sip:"+elsewhere.Addr+">"))...)
	invite := p.callee.Expect("INVITE")
	assert.Empty(t, invite.Values("Route"))
	invite.RemoveHeader("Via")
	require.NoError(t, invite.AddHeader("Via", strings.Split(strings.Split(invite.Wire, "Via: ")[1], "\r\n")[0]))
	require.NoError(t, invite.AddHeader("Via", testphone.NewVia(sipmsg.UDP, elsewhere.Addr)))
	invite.Answer(200)

	caller, callee := p.sides(invite, p.caller.Expect("200 INVITE"))
	caller.send("ACK", steer...)
	callee.Expect("ACK")
	caller.ask(callee, "INFO", 200, steer...)
	callee.ask(caller, "BYE", 200, steer...)
	assert.Empty(t, elsewhere.Unread())
}

func TestRequestsThatGoNoFurther(t *testing.T) {
	forged := siptest.To("<sip:bob@example.com>;tag=forged")
	p := newPath(t, setUp{})
	p.send("ACK", forged)
	p.send("ACK")
	for want, options := range map[string][]siptest.Option{
		"481 INVITE":  {forged},
		"481 BYE":     {siptest.Header("To", "<sip:bob@example.com>; TAG=forged")},
		"481 CANCEL":  nil,
		"483 OPTIONS": {siptest.Header("Max-Forwards", "0")},
		"420 MESSAGE": {siptest.Header("Proxy-Require", "magic")},
	} {
		p.send(want[4:], options...)
		p.caller.Expect(want)
	}
	p.send("INVITE", siptest.Header("CSeq", "1 INFO"))
	p.caller.Expect("400 INFO")

	p.send("PUBLISH")
	p.callee.Expect("PUBLISH").Answer(200)
	assert.Subset(t, []string{"PUBLISH"}, p.callee.Unread())
}

func TestUnreachableNextHopIsA503(t *testing.T) {
	untrusted := testphone.New(t).ListenTLS(&tls.Config{Certificates: []tls.Certificate{siptest.NewCA().TLS("127.0.0.1")}})
	p := newPath(t, setUp{fork: []proxy.Target{{URI: "sips:" + untrusted}}})
	p.send("INVITE")
	p.caller.Expect("503 INVITE")
}

func TestAssertedIdentity(t *testing.T) {
	const identity = "<tel:+12025550199>"
	asserted, private := siptest.Header("p-asserted-identity", identity), siptest.Header("Privacy", "header;id")
	for network, want := range map[string]string{"127.0.0.0/8": identity, "192.0.2.0/24": ""} {
		t.Run(network, func(t *testing.T) {
			trusted, err := sipmsg.ParseNetworks(network)
			require.NoError(t, err)
			p := newPath(t, setUp{Config: proxy.Config{Trust: sipmsg.Trust{Networks: trusted}}})
			caller, callee := p.call()
			assert.Equal(t, want, caller.ask(callee, "UPDATE", 200, asserted).Value("P-Asserted-Identity"))
			assert.Equal(t, identity, callee.ask(caller, "INFO", 200, asserted).Value("P-Asserted-Identity"), "the next hop's word counts")
			assert.Equal(t, want, callee.ask(caller, "NOTIFY", 200, asserted, private).Value("P-Asserted-Identity"))

			callee.send("OPTIONS")
			caller.Expect("OPTIONS").Answer(200, sipmsg.Header{Name: "P-Asserted-Identity", Value: identity})
			assert.Equal(t, want, callee.Expect("200 OPTIONS").Value("P-Asserted-Identity"))

			p.send("MESSAGE", asserted, private)
			message := p.callee.Expect("MESSAGE")
			assert.Equal(t, want, message.Value("P-Asserted-Identity"))
			message.Answer(200, sipmsg.Header{Name: "P-Asserted-Identity", Value: identity}, sipmsg.Header{Name: "Privacy", Value: "id"})
			assert.Equal(t, want, p.caller.Expect("200 MESSAGE").Value("P-Asserted-Identity"))
		})
	}
}

func TestRefusalsComeBackUnchanged(t *testing.T) {
	for name, reply := range map[string]sipmsg.Reply{
		"603": {Code: 603, Reason: "Network Blocked", Headers: []sipmsg.Header{
			{Name: "Reason", Value: `SIP;cause=603;text="v=analytics1;url=https://example.com/redress?a=b;id=a1B2";location=RLN`},
		}},
		"608": {Code: 608, Reason: "Rejected", Headers: []sipmsg.Header{{Name: "Call-Info", Value: "<https://example.com/c>;purpose=jwscard"}}},
		"608 too large for sipgo": {Code: 608, Reason: "Rejected", Headers: []sipmsg.Header{
			{Name: "Call-Info", Value: "<https://example.com/" + strings.Repeat("c", 1400) + ">;purpose=jwscard"},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPath(t, setUp{})
			sent := p.send("INVITE")
			p.callee.Expect("INVITE").Reply(reply)
			p.callee.Expect("ACK")
			want, err := reply.AppendTo(nil, sent)
			require.NoError(t, err)
			assert.Equal(t, string(want), p.caller.Expect(name[:3]+" INVITE").Wire)
		})
	}
}

func TestResponseThatHidesALineIsA502(t *testing.T) {
	p := newPath(t, setUp{})
	p.send("MESSAGE")
	wire, err := sipmsg.Reply{Code: 200, Reason: "OK"}.AppendTo(nil, p.callee.Expect("MESSAGE").Request())
	require.NoError(t, err)
	p.callee.SendBytes(p.addr, []byte(strings.Replace(string(wire), "OK", "OK\nX-Hidden: a", 1)))
	p.caller.Expect("502 MESSAGE")
}

func TestHooks(t *testing.T) {
	p := newPath(t, setUp{Config: proxy.Config{
		Edit: func(_ context.Context, out sipmsg.Request) error {
			if out.Method() == "OPTIONS" {
				return errors.New("no")
			}
			return out.AddHeader("Feature-Caps", "*;+sip.608")
		},
		Refused: func(_ context.Context, req *sip.Request, tx sip.ServerTransaction, res *sip.Response) bool {
			assert.Nil(t, req.GetHeader("Feature-Caps"), "the request as it came")
			if res.StatusCode != 608 {
				return false
			}
			return assert.NoError(t, errors.Join(sipgomsg.Respond(req, tx, sipmsg.Reply{Code: 183}), sipgomsg.Respond(req, tx, proxy.Reply(res))))
		},
	}})
	p.send("INVITE")
	invite := p.callee.Expect("INVITE")
	assert.Equal(t, "*;+sip.608", invite.Value("Feature-Caps"))
	invite.Answer(608, sipmsg.Header{Name: "Call-Info", Value: "<https://example.com/c>"})
	progress, refusal := p.caller.Expect("183 INVITE"), p.caller.Expect("608 INVITE")
	assert.Equal(t, progress.Value("To"), refusal.Value("To"))
	assert.Equal(t, "<https://example.com/c>", refusal.Value("Call-Info"))

	p.send("INVITE")
	p.callee.Expect("INVITE").Answer(486)
	p.caller.Expect("486 INVITE")
	p.send("OPTIONS")
	p.caller.Expect("500 OPTIONS")
}
