package proxy_test

import (
	"context"
	"crypto/tls"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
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
			p := newPath(t, setUp{Config: proxy.Config{Trusted: trusted}})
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
		"608 past the MTU": {Code: 608, Reason: "Rejected", Headers: []sipmsg.Header{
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

func TestThePBXs503BecomesA500(t *testing.T) {
	p := newPath(t, setUp{})
	p.send("INVITE")
	p.callee.Expect("INVITE").Answer(503, sipmsg.Header{Name: "Retry-After", Value: "600"})
	assert.Empty(t, p.caller.Expect("500 INVITE").Value("Retry-After"))
}

func TestRefusalIsRepeatedUntilItsAck(t *testing.T) {
	p := newPath(t, setUp{nextParams: ";transport=tcp"})
	sent := p.send("INVITE")
	p.callee.Expect("INVITE").Answer(486)
	first := p.caller.Expect("486 INVITE")
	p.wait(intake.T1)
	assert.Equal(t, first.Wire, p.caller.Expect("486 INVITE").Wire)
	p.caller.Send(p.addr, p.caller.SameTransaction(sent, first))
	p.send("OPTIONS")
	p.callee.Expect("OPTIONS")
	assert.Equal(t, []string{"ACK"}, p.callee.Unread(), "the proxy's own, and not the caller's")
}

func TestEditsReachOnlyTheNextHop(t *testing.T) {
	p := newPath(t, setUp{
		Config: proxy.Config{Edit: func(out sipmsg.Request) error { return out.AddHeader("Feature-Caps", "*;+sip.608") }},
		filter: func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
			from := req.Values("From")[0]
			req.RemoveHeader("From")
			return sipmsg.Passed("label"), errors.Join(req.AddHeader("From", `"Spam?" `+from), req.SetRequestURI("sip:voicemail@example.com"))
		},
	})
	sent := p.send("INVITE", siptest.Header("x-auth-ip", "192.0.2.1"))
	invite := p.callee.Expect("INVITE")
	assert.Equal(t, "*;+sip.608", invite.Value("Feature-Caps"))
	assert.Equal(t, "127.0.0.1", invite.Value("X-AUTH-IP"))
	assert.Equal(t, "sip:voicemail@example.com", invite.Request().RequestURI())
	assert.Contains(t, invite.Value("From"), "Spam?")
	invite.Answer(486)
	assert.Equal(t, sent.Values("From"), p.caller.Expect("486 INVITE").Values("From"))
	assert.Equal(t, "sip:voicemail@example.com", p.callee.Expect("ACK").Request().RequestURI())
}

func TestOnlyAdmittedSourcesMaySend(t *testing.T) {
	p := newPath(t, setUp{Config: proxy.Config{Admit: networks(t, "127.0.0.2"), Trusted: networks(t, "127.0.0.3")}})
	p.send("INVITE")
	p.caller.Expect("403 INVITE")
	for _, addr := range []string{"127.0.0.2", "127.0.0.3"} {
		phone := testphone.At(t, addr+":0")
		phone.Send(p.addr, phone.Request("MESSAGE"))
		message := p.callee.Expect("MESSAGE")
		assert.Equal(t, addr, message.Value("X-AUTH-IP"))
		message.Answer(200)
		phone.Expect("200 MESSAGE")
	}
	assert.NotContains(t, p.callee.Unread(), "INVITE")
}

func TestPastTheCapOnlyNewOrdinaryCallsAreRefused(t *testing.T) {
	p := newPath(t, setUp{Config: proxy.Config{MaxPending: 1}})
	caller, callee := p.call()
	p.send("INVITE")
	p.callee.Expect("INVITE").Answer(180)
	p.send("INVITE")
	assert.Equal(t, "5", p.caller.Expect("503 INVITE").Value("Retry-After"))
	p.send("INVITE", siptest.Target("sip:911@example.com"), siptest.Header("Proxy-Require", "magic"))
	emergency := p.callee.Expect("INVITE")
	assert.Equal(t, "sip:911@example.com", emergency.Request().RequestURI())
	emergency.Answer(180)
	caller.ask(callee, "BYE", 200)
}

func TestRequiredPrivacyIsLeftToTheNextHop(t *testing.T) {
	p := newPath(t, setUp{})
	p.send("INVITE", siptest.Header("Proxy-Require", "privacy"))
	assert.Equal(t, "privacy", p.callee.Expect("INVITE").Value("Proxy-Require"))
}
