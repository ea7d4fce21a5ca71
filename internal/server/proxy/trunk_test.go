package proxy_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestCallerCannotRelayByPosingAsTheCallee(t *testing.T) {
	p, third := newPath(t, setUp{}), testphone.At(t, "127.0.0.3:0")
	p.caller = testphone.At(t, "127.0.0.2:0")
	caller, callee := p.call()
	caller.ask(callee, "UPDATE", 200, siptest.Header("Contact", "<sip:"+third.Addr+">"))
	for _, routes := range [][]string{nil, caller.routes} {
		forger := *caller
		forger.from, forger.to, forger.routes = caller.to, caller.from, routes
		forger.send("INVITE", siptest.Target("sip:+12025550199@"+third.Addr))
		forger.Expect("481 INVITE")
	}
	assert.Empty(t, third.Unread())
}

func TestCarrierMaySendFromSeveralAddresses(t *testing.T) {
	p := newPath(t, setUp{Config: proxy.Config{Admit: networks(t, "127.0.0.1")}})
	caller, callee := p.call()
	other := *caller
	other.Phone = testphone.At(t, "127.0.0.2:0")
	other.ask(callee, "UPDATE", 200, siptest.Header("Contact", "<sip:"+caller.Addr+">"))
	callee.ask(caller, "INFO", 200)
	other.ask(callee, "BYE", 200)
}

func TestEachForkThatAnswersIsACall(t *testing.T) {
	for _, acked := range []bool{false, true} {
		p := newPath(t, setUp{})
		p.send("INVITE")
		invite := p.callee.Expect("INVITE")
		fork := func(code int, tag, kind string) (caller, callee *side) {
			invite.Reply(sipmsg.Reply{Code: code, ToTag: tag, Headers: []sipmsg.Header{{Name: "Contact", Value: "<sip:" + p.callee.Addr + ">"}}})
			return p.sides(invite, p.caller.Expect(kind))
		}
		fork(180, "second", "180 INVITE")
		if first, _ := fork(200, "first", "200 INVITE"); acked {
			first.send("ACK")
			p.callee.Expect("ACK")
		}
		caller, callee := fork(200, "second", "200 INVITE")
		caller.ask(callee, "INVITE", 200)
		caller.ask(callee, "BYE", 200)

		fork(200, "second", "200 INVITE") // a late copy revives nothing
		caller.send("INVITE")
		caller.Expect("481 INVITE")
	}
}

// A PBX that is a proxy forwards a call to a mobile under the same Call-ID and tags.
func TestCallThatThePBXSendsOutAgain(t *testing.T) {
	p := withCarrier(t, setUp{})
	mobile, pbx := p.caller, p.callee
	p.caller = testphone.New(t)
	ownVia := func() string { return "Via: " + testphone.NewVia(sipmsg.UDP, pbx.Addr) + "\r\n" }
	relay := func(method, lines string) {
		start, rest, _ := strings.Cut(pbx.Expect(method).Wire, "\r\n")
		pbx.SendBytes(p.addr, []byte(start+"\r\n"+ownVia()+lines+strings.Replace(rest, "Route: <sip:"+pbx.Addr+";lr>\r\n", "", 1)))
	}
	relayBack := func(kind string) {
		before, rest, _ := strings.Cut(pbx.Expect(kind).Wire, "Via: ")
		_, after, _ := strings.Cut(rest, "\r\n")
		pbx.SendBytes(p.addr, []byte(before+after))
	}
	p.send("INVITE")
	relay("INVITE", "Record-Route: <sip:"+pbx.Addr+";lr>\r\n")
	invite := mobile.Expect("INVITE")
	invite.Answer(200)
	relayBack("200 INVITE")
	caller, callee := p.sides(invite, p.caller.Expect("200 INVITE"))
	callee.Phone = mobile
	for _, pair := range [][2]*side{{caller, callee}, {callee, caller}} {
		pair[0].send("INFO")
		relay("INFO", "")
		pair[1].Expect("INFO").Answer(200)
		relayBack("200 INFO")
		pair[0].Expect("200 INFO")
	}
}

func TestCallWithAnUnreadableAddressCanBeEnded(t *testing.T) {
	const odd = "Sales: Bob <sip:@example.com>"
	p := withCarrier(t, setUp{})
	p.caller = testphone.At(t, "127.0.0.2:0")
	p.send("INVITE", siptest.Header("From", odd+";tag=1"), siptest.Header("To", odd))
	invite := p.callee.Expect("INVITE")
	invite.Answer(200)
	caller, callee := p.sides(invite, p.caller.Expect("200 INVITE"))
	callee.ask(caller, "INVITE", 200)
	assert.Empty(t, caller.ask(callee, "INFO", 200).Value("X-AUTH-IP"))
	assert.NotEmpty(t, caller.ask(callee, "MESSAGE", 200).Value("X-AUTH-IP"), "it is judged as a new request")
	callee.ask(caller, "BYE", 200)
}

func TestPBXMayKnowUsByAName(t *testing.T) {
	p := withCarrier(t, setUp{})
	port := rig.Port(t, p.addr)
	us, service := "<sip:screen.example.com:"+port+";lr>", "<sip:orig@carrier.example.net:"+port+";lr>"
	for sent, want := range map[string]string{us: "", us + ", " + service: service, service: service} {
		p.callee.Send(p.addr, p.callee.Request("INVITE", siptest.Header("Route", sent)))
		invite := p.caller.Expect("INVITE")
		invite.Answer(100)
		assert.Equal(t, want, invite.Value("Route"))
	}
}

func TestHopThatDropsOneRequestIsNotDown(t *testing.T) {
	first := testphone.New(t)
	p := newPath(t, setUp{Config: proxy.Config{Next: []sipmsg.URI{uri(t, "sip:"+first.Addr)}}})
	p.send("MESSAGE")
	first.Expect("MESSAGE")
	p.wait(time.Millisecond)
	p.send("INVITE")
	first.Expect("INVITE").Answer(486)
	p.caller.Expect("486 INVITE")
	p.wait(pastHopTimeout)
	p.callee.Expect("MESSAGE").Answer(200)
	assert.Equal(t, []bool{true, true}, p.Stats().Up)
}

func TestChallengedCallComesAgain(t *testing.T) {
	p := newPath(t, setUp{})
	sent := p.send("INVITE")
	invite := p.callee.Expect("INVITE")
	invite.Reply(sipmsg.Reply{Code: 183, ToTag: "a"})
	invite.Reply(sipmsg.Reply{Code: 401, ToTag: "a"})
	p.caller.Send(p.addr, p.caller.SameTransaction(sent, p.caller.Expect("401 INVITE")))
	p.send("INVITE", siptest.Header("From", sent.Values("From")[0]), siptest.Header("Call-ID", sent.Values("Call-ID")[0]), siptest.Header("CSeq", "2 INVITE"))
	invite = p.callee.Expect("INVITE")
	invite.Reply(sipmsg.Reply{Code: 200, ToTag: "a", Headers: []sipmsg.Header{{Name: "Contact", Value: "<sip:" + p.callee.Addr + ">"}}})
	caller, callee := p.sides(invite, p.caller.Expect("200 INVITE"))
	callee.ask(caller, "INVITE", 200)
}

func TestCallWithAnOddContactCanBeEnded(t *testing.T) {
	p := newPath(t, setUp{})
	for odd, want := range map[string]string{`line="a b;c"`: "line=%22a%20b%3Bc%22", "load=100%;name=%41%4": "load=100%25;name=%41%254"} {
		contact := "sip:trunk@" + p.caller.Addr + ";"
		p.send("INVITE", siptest.Header("Contact", "<"+contact+odd+">"))
		invite := p.callee.Expect("INVITE")
		invite.Answer(200)
		caller, callee := p.sides(invite, p.caller.Expect("200 INVITE"))
		callee.target = contact + "odd"
		callee.SendBytes(p.addr, []byte(strings.Replace(callee.request("BYE").String(), callee.target, contact+odd, 1)))
		bye := caller.Expect("BYE")
		assert.Equal(t, contact+want, bye.Request().RequestURI())
		bye.Answer(200)
		callee.Expect("200 BYE")
	}
}
