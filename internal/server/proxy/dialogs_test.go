package proxy_test

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestForgedDialogGainsNothing(t *testing.T) {
	p := newPath(t, setUp{})
	caller, callee := p.call()
	for range 2 {
		for _, spoil := range []func(*side){
			func(s *side) { s.callID += "x" },
			func(s *side) { s.from += "x" },
			func(s *side) { s.to += "x" },
		} {
			forger := *caller
			spoil(&forger)
			forger.send("INVITE")
			forger.Expect("481 INVITE")
		}
		p.restart()
	}
	caller.ask(callee, "BYE", 200)
	assert.Empty(t, callee.Unread())
}

func TestEndsThatIgnoreRecordRouteAreServed(t *testing.T) {
	p := newPath(t, setUp{})
	caller, callee := p.call()
	caller.routes, callee.routes = nil, nil
	caller.ask(callee, "INFO", 200)
	callee.ask(caller, "BYE", 200)
}

func TestStrictRouterIsUnderstood(t *testing.T) {
	p := newPath(t, setUp{})
	caller, callee := p.call()
	p.restart()
	target := caller.target
	caller.target, caller.routes = strings.Trim(caller.routes[0], "<>"), []string{"<" + target + ">"}
	bye := caller.ask(callee, "BYE", 200)
	assert.Equal(t, target, bye.Request().RequestURI())
	assert.Empty(t, bye.Values("Route"))
}

func TestNewContactIsFollowed(t *testing.T) {
	for _, restart := range []bool{false, true} {
		p, moved := newPath(t, setUp{}), testphone.New(t)
		caller, callee := p.call()
		caller.ask(callee, "INVITE", 200, siptest.Header("Contact", "<sip:"+moved.Addr+">"))
		caller.send("ACK")
		if callee.Expect("ACK"); restart {
			p.restart()
		}
		callee.target = "sip:" + moved.Addr
		callee.ask(&side{Phone: moved}, "BYE", 200)
	}
}

func TestCalleeMayMoveAfterARestart(t *testing.T) {
	p, moved := newPath(t, setUp{Config: proxy.Config{Trusted: networks(t, "127.0.0.1")}}), testphone.New(t)
	caller, callee := p.call()
	p.restart()
	callee.ask(caller, "UPDATE", 200, siptest.Header("Contact", "<sip:"+moved.Addr+">"))
	caller.target = "sip:" + moved.Addr
	caller.ask(&side{Phone: moved}, "BYE", 200)
}

func TestCallerBehindNATIsReachedWhereItSendsFrom(t *testing.T) {
	p, private := newPath(t, setUp{}), siptest.Header("Contact", "<sip:a@192.168.1.2:5060>")
	behindNAT := func() siptest.Option {
		return siptest.Header("Via", testphone.NewVia(sipmsg.UDP, "192.168.1.2:5060")+";rport")
	}
	p.send("INVITE", private, behindNAT())
	invite := p.callee.Expect("INVITE")
	invite.Answer(200)
	caller, callee := p.sides(invite, p.caller.Expect("200 INVITE"))
	callee.ask(caller, "INFO", 200)

	caller.Phone = testphone.New(t) // the NAT has given it another port
	caller.ask(callee, "UPDATE", 200, private, behindNAT())
	callee.ask(caller, "BYE", 200)
}

func TestEarlyDialogLastsUntilTheRefusal(t *testing.T) {
	p := newPath(t, setUp{})
	p.send("INVITE")
	invite := p.callee.Expect("INVITE")
	invite.Answer(183)
	caller, callee := p.sides(invite, p.caller.Expect("183 INVITE"))
	caller.ask(callee, "PRACK", 200)
	invite.Answer(486)
	caller.Expect("486 INVITE")
	caller.send("INVITE")
	caller.Expect("481 INVITE")
}

func TestOneCallBeginsFewDialogs(t *testing.T) {
	p := newPath(t, setUp{})
	p.send("INVITE")
	invite := p.callee.Expect("INVITE")
	for i := range 50 {
		invite.Reply(sipmsg.Reply{Code: 180, ToTag: strconv.Itoa(i)})
		p.caller.Expect("180 INVITE")
	}
	assert.Equal(t, 32, p.Dialogs())
	invite.Answer(200)
	caller, callee := p.sides(invite, p.caller.Expect("200 INVITE"))
	assert.Equal(t, 1, p.Dialogs())
	caller.ask(callee, "BYE", 200)
}

func TestDialogThatTheCalleeDisownsIsForgotten(t *testing.T) {
	p := newPath(t, setUp{})
	caller, callee := p.call()
	caller.ask(callee, "NOTIFY", 481)
	assert.Equal(t, 1, p.Dialogs())
	caller.ask(callee, "INVITE", 481)
	assert.Zero(t, p.Dialogs())
}

func TestSubscription(t *testing.T) {
	p := newPath(t, setUp{})
	p.send("SUBSCRIBE")
	subscribe := p.callee.Expect("SUBSCRIBE")
	early := side{
		Phone: p.callee, proxy: p.addr, from: subscribe.Value("To") + ";tag=n", to: subscribe.Value("From"),
		callID: subscribe.Value("Call-ID"), target: "sip:" + p.caller.Addr,
	}
	early.ask(&side{Phone: p.caller}, "NOTIFY", 200, siptest.Header("Subscription-State", "pending"))

	subscribe.Reply(sipmsg.Reply{Code: 200, ToTag: "n", Headers: []sipmsg.Header{{Name: "Contact", Value: "<sip:" + p.callee.Addr + ">"}}})
	subscriber, notifier := p.sides(subscribe, p.caller.Expect("200 SUBSCRIBE"))
	subscriber.ask(notifier, "SUBSCRIBE", 200)
	subscriber.send("INVITE")
	subscriber.Expect("481 INVITE")
	notifier.ask(subscriber, "NOTIFY", 200, siptest.Header("Subscription-State", "terminated;reason=timeout"))
	assert.Zero(t, p.Dialogs())
}

func TestEndedCallIsNoWayBackIn(t *testing.T) {
	heard := make(learner, 10)
	p := newPath(t, setUp{Config: proxy.Config{Learner: heard}, filter: func(ctx context.Context, _ sipmsg.Request) (sipmsg.Verdict, error) {
		return sipmsg.Verdict{Action: sipmsg.Pass, Context: sipmsg.WithAttempt(ctx, new(sipmsg.Attempt))}, nil
	}})
	caller, callee := p.call()
	caller.ask(callee, "BYE", 200)
	for range 2 {
		caller.ask(callee, "UPDATE", 200) // it starts nothing, and must revive nothing
		for _, method := range []string{"INVITE", "MESSAGE", "REFER"} {
			caller.send(method)
			caller.Expect("481 " + method)
		}
		caller.ask(callee, "BYE", 200)
		callee.ask(caller, "NOTIFY", 200)
		p.wait(2 * time.Minute)
		p.wait(2 * time.Minute) // the table has forgotten it
	}
	assert.Empty(t, callee.Unread())
	assert.Len(t, heard, 1, "a BYE that is played again is no second conversation")

	p.restart() // now only the PBX knows that it has ended
	invite := caller.ask(callee, "INVITE", 481, siptest.Header("X-AUTH-IP", "192.0.2.1"))
	assert.Equal(t, "127.0.0.1", invite.Value("X-AUTH-IP"))
}

func TestCallMayBeQuietForDays(t *testing.T) {
	p := newPath(t, setUp{})
	caller, callee := p.call()
	careless, carelessCallee := p.callIgnoringRecordRoute(true)
	ended, endedCallee := p.call()
	ended.ask(endedCallee, "BYE", 200)
	for range 3 {
		p.wait(24 * time.Hour)
	}
	assert.Zero(t, p.Dialogs(), "their BYE may have been lost")
	callee.ask(caller, "INVITE", 200)
	careless.ask(carelessCallee, "INVITE", 200)
	assert.Equal(t, 2, p.Dialogs())
	ended.send("INVITE")
	ended.Expect("481 INVITE")
}

func TestCalleeOfAnOutwardCallCannotMakeUpAnother(t *testing.T) {
	p := withCarrier(t, setUp{})
	p.caller, p.callee = p.callee, p.caller
	pbx, callee := p.call()
	forger := *callee
	forger.from += "x"
	forger.send("INVITE")
	forger.Expect("481 INVITE")
	assert.Empty(t, pbx.ask(callee, "INVITE", 200).Value("X-AUTH-IP"))
}
