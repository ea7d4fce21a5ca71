package proxy_test

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestWholeCall(t *testing.T) {
	for name, test := range map[string]struct {
		setUp
		forCaller, forCallee string
	}{
		"UDP to UDP": {setUp{inbound: sipmsg.UDP}, "<sip:PLAIN;lr;", "<sip:PLAIN;lr;"},
		"UDP to TCP": {setUp{inbound: sipmsg.UDP, nextParams: ";transport=tcp"}, "<sip:PLAIN;lr;", "<sip:PLAIN;transport=tcp;lr;"},
		"TCP to UDP": {setUp{inbound: sipmsg.TCP}, "<sip:PLAIN;transport=tcp;lr;", "<sip:PLAIN;lr;"},
		"TLS to UDP": {setUp{inbound: sipmsg.TLS}, "<sip:SECURE;transport=tls;lr;", "<sip:PLAIN;lr;"},
	} {
		for _, ender := range []string{"caller", "callee"} {
			t.Run(name+"/"+ender+" hangs up", func(t *testing.T) {
				p := newPath(t, test.setUp)
				sent := p.send("INVITE", siptest.Body("application/sdp", []byte("v=0\r\n")))
				p.caller.Expect("100 INVITE")
				invite := p.callee.Expect("INVITE")
				addrs := strings.NewReplacer("PLAIN", p.addr, "SECURE", p.tlsAddr)
				assert.Contains(t, invite.Value("Record-Route"), addrs.Replace(test.forCallee))
				assert.Equal(t, "69", invite.Value("Max-Forwards"))
				assert.Equal(t, sent.RequestURI(), invite.Request().RequestURI())
				assert.Equal(t, sent.Body(), invite.Body())
				assert.Len(t, invite.Values("Via"), 2)

				invite.Answer(180)
				p.caller.Expect("180 INVITE")
				invite.Answer(200)
				ok := p.caller.Expect("200 INVITE")
				assert.Equal(t, sent.Values("Via"), ok.Values("Via"))
				assert.Contains(t, ok.Value("Record-Route"), addrs.Replace(test.forCaller))
				invite.Answer(200)
				assert.Equal(t, ok.Wire, p.caller.Expect("200 INVITE").Wire, "a retransmission")
				caller, callee := p.sides(invite, ok)
				caller.send("ACK")
				assert.Empty(t, callee.Expect("ACK").Values("Route"))

				caller.ask(callee, "INVITE", 200)
				caller.send("ACK")
				callee.Expect("ACK")
				assert.Equal(t, test.inbound, callee.ask(caller, "INVITE", 200).Origin.Transport)
				callee.send("ACK")
				caller.Expect("ACK")
				callee.ask(caller, "INVITE", 491)
				caller.Expect("ACK")
				assert.Equal(t, 1, p.Dialogs())

				if ender == "callee" {
					caller, callee = callee, caller
				}
				caller.ask(callee, "BYE", 401)
				caller.ask(callee, "BYE", 200)
				assert.Zero(t, p.Dialogs())
				callee.ask(caller, "NOTIFY", 200) // a transfer's last word
				caller.send("INVITE")
				caller.Expect("481 INVITE")
				assert.Zero(t, p.Dialogs())
			})
		}
	}
}

func TestCallerWhoseConnectionClosedIsCalledBack(t *testing.T) {
	p := newPath(t, setUp{})
	conn := p.caller.Connect(p.addr, nil)
	caller, callee := p.call()
	require.NoError(t, conn.Close())
	require.Eventually(t, func() bool {
		callee.send("INFO")
		return strings.Contains(strings.Join(caller.Unread(), " "), "INFO")
	}, testphone.Patience, 20*time.Millisecond)
}

func TestCancel(t *testing.T) {
	for _, inbound := range []sipmsg.Transport{sipmsg.UDP, sipmsg.TCP} {
		t.Run(string(inbound), func(t *testing.T) {
			p := newPath(t, setUp{inbound: inbound})
			sent := p.send("INVITE")
			invite := p.callee.Expect("INVITE")
			p.caller.Send(p.addr, p.caller.SameTransaction(sent, nil))
			p.caller.Expect("200 CANCEL")
			p.caller.Send(p.addr, p.caller.SameTransaction(sent, p.caller.Expect("487 INVITE")))
			assert.NotContains(t, p.callee.Unread(), "CANCEL", "before any response")

			invite.Answer(180)
			cancel := p.callee.Expect("CANCEL")
			assert.Equal(t, invite.Values("Via")[:1], cancel.Values("Via"))
			assert.Equal(t, invite.Request().RequestURI(), cancel.Request().RequestURI())
			cancel.Answer(200)
			invite.Answer(487)
			p.callee.Expect("ACK")
			p.awaitDialogs(0)
			assert.NotContains(t, p.caller.Unread(), "180 INVITE")
		})
	}
}

func TestCancelKeepsItsReasonAndAnAnswerMayCrossIt(t *testing.T) {
	p := newPath(t, setUp{})
	sent := p.send("INVITE")
	invite := p.callee.Expect("INVITE")
	invite.Answer(180)
	p.caller.Expect("180 INVITE")
	cancel, reason := p.caller.SameTransaction(sent, nil), `SIP;cause=200;text="Call completed elsewhere"`
	require.NoError(t, cancel.AddHeader("Reason", reason))
	p.caller.Send(p.addr, cancel)
	assert.Equal(t, reason, p.callee.Expect("CANCEL").Value("Reason"))
	invite.Answer(200)
	caller, callee := p.sides(invite, p.caller.Expect("200 INVITE"))
	caller.send("ACK")
	caller.ask(callee, "BYE", 200)
}

func TestAnswerAfterThe487IsHungUp(t *testing.T) {
	p := newPath(t, setUp{})
	sent := p.send("INVITE")
	invite := p.callee.Expect("INVITE")
	p.caller.Send(p.addr, p.caller.SameTransaction(sent, nil))
	p.caller.Expect("487 INVITE")
	require.NoError(t, invite.PrependHeader("Record-Route", "<sip:192.0.2.9;lr>"))
	invite.Answer(200)
	assert.Equal(t, "1 ACK", p.callee.Expect("ACK").Value("CSeq"))
	bye := p.callee.Expect("BYE")
	assert.Equal(t, "2 BYE", bye.Value("CSeq"))
	assert.Equal(t, "<sip:192.0.2.9;lr>", bye.Value("Route"))
	assert.Contains(t, bye.Value("To"), ";tag=")
	assert.Zero(t, p.Dialogs())
	assert.NotContains(t, p.caller.Unread(), "200 INVITE")
}

func TestEarlyMediaOutlastsTheRingTimeout(t *testing.T) {
	p := newPath(t, setUp{})
	p.send("INVITE")
	listening := p.callee.Expect("INVITE")
	listening.Answer(183)
	p.caller.Expect("183 INVITE")
	p.send("INVITE")
	p.callee.Expect("INVITE").Answer(180)
	p.caller.Expect("180 INVITE")
	p.wait(time.Hour)
	p.caller.Expect("408 INVITE") // the later call has timed out
	listening.Answer(200)
	p.caller.Expect("200 INVITE")
}

func TestMessagesKeepTheirOrder(t *testing.T) {
	for _, s := range []setUp{{}, {inbound: sipmsg.TCP, nextParams: ";transport=tcp"}} {
		p := newPath(t, s)
		p.send("INVITE")
		invite := p.callee.Expect("INVITE")
		p.caller.Expect("100 INVITE")
		for _, code := range []int{180, 183, 181, 200} {
			invite.Answer(code)
		}
		caller, callee := p.sides(invite, p.caller.Expect("200 INVITE"))
		assert.Equal(t, []string{"180 INVITE", "183 INVITE", "181 INVITE"}, p.caller.Unread())
		for range 50 {
			caller.send("INFO")
		}
		for i := range 50 {
			assert.Equal(t, strconv.Itoa(i+2)+" INFO", callee.Expect("INFO").Value("CSeq"))
		}
	}
}

func TestCallThatRingsTooLongIsCancelled(t *testing.T) {
	p := newPath(t, setUp{})
	p.send("INVITE")
	invite := p.callee.Expect("INVITE")
	invite.Answer(180)
	p.caller.Expect("180 INVITE")
	p.wait(3 * time.Minute)
	assert.Equal(t, 1, p.Stats().Pending)
	p.wait(2 * time.Second)
	p.callee.Expect("CANCEL").Answer(200)
	invite.Answer(487)
	p.caller.Expect("408 INVITE")
}

func TestLargeMessages(t *testing.T) {
	large := make([]byte, 2000)
	p := newPath(t, setUp{})
	sent := p.send("INVITE", siptest.Body("application/sdp", large))
	invite := p.callee.Expect("INVITE")
	assert.Equal(t, sipmsg.TCP, invite.Origin.Transport)
	assert.Contains(t, invite.Values("Via")[0], "SIP/2.0/TCP "+p.addr)

	invite.Reply(sipmsg.Reply{Code: 200, Reason: "OK", Body: large, Headers: []sipmsg.Header{
		{Name: "Content-Type", Value: "application/sdp"}, {Name: "Contact", Value: "<sip:" + p.callee.Addr + ">"},
	}})
	ok := p.caller.Expect("200 INVITE")
	assert.Equal(t, large, ok.Body())
	p.caller.Send(p.addr, sent)
	p.caller.Expect("100 INVITE")
	p.caller.Expect("100 INVITE")
	caller, callee := p.sides(invite, ok)
	caller.send("ACK")
	caller.ask(callee, "BYE", 200)
	assert.NotContains(t, p.callee.Unread(), "INVITE", "the retransmission placed a second call")
}

func TestFork(t *testing.T) {
	start := func(t *testing.T) (p *path, phones [2]*testphone.Phone, invites [2]*testphone.Message) {
		phones = [2]*testphone.Phone{testphone.New(t), testphone.New(t)}
		p = newPath(t, setUp{fork: []proxy.Target{
			{URI: "sip:a@" + phones[0].Addr, Headers: []sipmsg.Header{{Name: "X-For", Value: "a"}}},
			{URI: "tel:+12025550101"},
			{URI: "sip:b@" + phones[1].Addr},
		}})
		p.send("INVITE")
		for i, phone := range phones {
			invites[i] = phone.Expect("INVITE")
			invites[i].Reply(sipmsg.Reply{Code: 180, ToTag: "ab"[i : i+1]})
			p.caller.Expect("180 INVITE")
		}
		return p, phones, invites
	}
	t.Run("the first answer wins", func(t *testing.T) {
		p, phones, invites := start(t)
		assert.Equal(t, []string{"a", ""}, []string{invites[0].Value("X-For"), invites[1].Value("X-For")})
		assert.Equal(t, "sip:b@"+phones[1].Addr, invites[1].Request().RequestURI())
		invites[1].Answer(200)
		phones[0].Expect("CANCEL")
		invites[0].Answer(487)
		p.callee = phones[1]
		caller, callee := p.sides(invites[1], p.caller.Expect("200 INVITE"))
		caller.send("ACK")
		p.awaitDialogs(1)
		caller.ask(callee, "BYE", 200)
	})
	t.Run("a 6xx ends the search", func(t *testing.T) {
		p, phones, invites := start(t)
		invites[1].Answer(608)
		phones[0].Expect("CANCEL")
		invites[0].Answer(487)
		p.caller.Expect("608 INVITE")
	})
	t.Run("the lowest class is the best refusal", func(t *testing.T) {
		p, _, invites := start(t)
		invites[0].Answer(500)
		invites[1].Answer(486)
		p.caller.Expect("486 INVITE")
	})
}
