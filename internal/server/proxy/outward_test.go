package proxy_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// withCarrier returns a path whose caller is the outbound hop, on the PBX's own IP address.
func withCarrier(t *testing.T, s setUp) *path {
	carrier := testphone.New(t)
	if s.Outbound = append(s.Outbound, uri(t, "sip:"+carrier.Addr)); s.Outward == nil {
		s.Outward = sipmsg.FilterFunc(pass)
	}
	p := newPath(t, s)
	p.caller = carrier
	return p
}

func TestOutwardCallGoesToTheCarrier(t *testing.T) {
	for _, transport := range []sipmsg.Transport{sipmsg.UDP, sipmsg.TCP} {
		p := withCarrier(t, setUp{nextParams: ";transport=" + string(transport)})
		if p.caller, p.callee = p.callee, p.caller; transport == sipmsg.TCP {
			p.caller.Connect(p.addr, nil)
		}
		p.send("INVITE", siptest.Header("Route", "<sip:"+p.addr+";lr>"), siptest.Header("P-Asserted-Identity", "<tel:+12025550100>"), siptest.Header("Privacy", "id"))
		invite := p.callee.Expect("INVITE")
		assert.Empty(t, invite.Values("Route"))
		assert.NotEmpty(t, invite.Values("P-Asserted-Identity"), "the carrier must know who withholds")
		invite.Answer(200)
		pbx, carrier := p.sides(invite, p.caller.Expect("200 INVITE"))
		carrier.ask(pbx, "BYE", 200)
	}
}

func TestOutwardCallWithNoCarrierDoesNotLoop(t *testing.T) {
	p := newPath(t, setUp{Config: proxy.Config{Outward: sipmsg.FilterFunc(pass)}})
	p.callee.Send(p.addr, p.callee.Request("INVITE"))
	p.callee.Expect("403 INVITE")
	assert.Empty(t, p.callee.Unread())
}

func TestRegisteredPBXIsCalledThroughTheFilter(t *testing.T) {
	var judged atomic.Int32
	p := withCarrier(t, setUp{filter: func(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		judged.Add(1)
		return pass(ctx, req)
	}})
	own, challenge := "sip:+12025550100@"+p.callee.Addr+";line=abc", sipmsg.Header{Name: "WWW-Authenticate", Value: `Digest realm="example.com", nonce="1"`}
	register := func(options ...siptest.Option) *testphone.Message {
		p.callee.Send(p.addr, p.callee.Request("REGISTER", append(options, siptest.Header("Contact", "<"+own+">;expires=60"))...))
		return p.caller.Expect("REGISTER")
	}
	first := register()
	first.Answer(401, challenge)
	assert.Equal(t, challenge.Value, p.callee.Expect("401 REGISTER").Value(challenge.Name))
	p.restart()
	second := register(siptest.Header("Authorization", `Digest username="pbx"`))
	assert.Equal(t, `Digest username="pbx"`, second.Value("Authorization"))
	assert.Equal(t, first.Value("Contact"), second.Value("Contact"), "a refresh names the same binding")
	assert.Contains(t, second.Value("Contact"), "<sip:+12025550100@"+p.addr+";")
	second.Reply(sipmsg.Reply{Code: 200, Reason: "OK", Headers: []sipmsg.Header{{Name: "Contact", Value: "<sip:other@192.0.2.1>, " + second.Value("Contact")}}})
	assert.Equal(t, "<sip:other@192.0.2.1>, <"+own+">;expires=60", p.callee.Expect("200 REGISTER").Value("Contact"))

	p.restart()
	binding, _, _ := strings.Cut(second.Value("Contact")[1:], ">")
	p.send("INVITE", siptest.Target(binding))
	assert.Equal(t, own, p.callee.Expect("INVITE").Request().RequestURI())
	assert.EqualValues(t, 1, judged.Load())
}

func TestPreferredTargetGivesWayUnlessTheCalleeRefuses(t *testing.T) {
	partner := testphone.New(t)
	target := proxy.Target{URI: "sip:+12025550100@example.net", Hop: uri(t, "sip:"+partner.Addr), Headers: []sipmsg.Header{{Name: "X-Ticket", Value: "a"}}}
	p := withCarrier(t, setUp{Config: proxy.Config{Outward: sipmsg.FilterFunc(func(ctx context.Context, _ sipmsg.Request) (sipmsg.Verdict, error) {
		return sipmsg.Verdict{Action: sipmsg.Pass, Context: proxy.Prefer(ctx, target)}, nil
	})}})
	p.callee.Send(p.addr, p.callee.Request("INVITE"))
	partner.Expect("INVITE").Answer(486)
	p.callee.Expect("486 INVITE")

	sent := p.callee.Request("INVITE")
	p.callee.Send(p.addr, sent)
	invite := partner.Expect("INVITE")
	assert.Equal(t, "a", invite.Value("X-Ticket"))
	invite.Answer(403)
	invite = p.caller.Expect("INVITE")
	assert.Equal(t, sent.Values("Call-ID"), invite.Values("Call-ID"))
	assert.Equal(t, sent.RequestURI(), invite.Request().RequestURI())
	assert.Empty(t, invite.Value("X-Ticket"))
}

func TestPBXMayTakeUsForItsTrunksHost(t *testing.T) {
	p := withCarrier(t, setUp{Config: proxy.Config{Host: "screen.example.com"}})
	names := strings.NewReplacer("US", p.addr, "PORT", rig.Port(t, p.addr), "CARRIER", p.caller.Addr)
	for dialled, want := range map[string]string{
		"sip:911@US": "sip:911@CARRIER",
		"sip:*67%23;npdi@US;transport=tcp;user=phone": "sip:*67%23;npdi@CARRIER;user=phone",
		"sip:2025550199@Screen.example.com:PORT":      "sip:2025550199@CARRIER",
		"sip:2025550199@sip.example.net:PORT":         "sip:2025550199@sip.example.net:PORT",
		"tel:+12025550199":                            "tel:+12025550199",
	} {
		sent := p.callee.Request("INVITE", siptest.Target(names.Replace(dialled)))
		p.callee.Send(p.addr, sent)
		invite := p.caller.Expect("INVITE")
		assert.Equal(t, names.Replace(want), invite.Request().RequestURI())
		assert.Equal(t, sent.Values("To"), invite.Values("To"))
		invite.Answer(180)
		p.callee.Expect("180 INVITE")
		p.restart()
		p.callee.Send(p.addr, p.callee.SameTransaction(sent, nil))
		assert.Equal(t, names.Replace(want), p.caller.Expect("CANCEL").Request().RequestURI())
	}

	const account = `"Desk" <sip:2025550100@127.0.0.1>`
	p.callee.Send(p.addr, p.callee.Request("REGISTER", siptest.Target("sip:"+p.addr), siptest.Header("From", account+";tag=1"), siptest.Header("To", account)))
	register := p.caller.Expect("REGISTER")
	assert.Equal(t, "sip:"+p.caller.Addr, register.Request().RequestURI())
	assert.Equal(t, names.Replace(`"Desk" <sip:2025550100@CARRIER>`), register.Value("To"))
	assert.Equal(t, register.Value("To")+";tag=1", register.Value("From"))
	register.Reply(sipmsg.Reply{Code: 200, Reason: "OK", ToTag: "2"})
	ok := p.callee.Expect("200 REGISTER")
	assert.Equal(t, []string{account + ";tag=1", account + ";tag=2"}, []string{ok.Value("From"), ok.Value("To")})
}
