package proxy_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestKnownNeedsAllThreeParts(t *testing.T) {
	p := newPath(t, setUp{})
	caller, callee := p.call()
	assert.True(t, p.Known(caller.request("BYE")))
	assert.True(t, p.Known(callee.request("BYE")))
	for name, spoil := range map[string]func(*side){
		"Call-ID":  func(s *side) { s.callID += "x" },
		"From tag": func(s *side) { s.from += "x" },
		"To tag":   func(s *side) { s.to += "x" },
		"no tag":   func(s *side) { s.to = "<sip:bob@example.com>" },
	} {
		forger := *caller
		spoil(&forger)
		assert.False(t, p.Known(forger.request("BYE")), name)
	}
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
	caller, _ := p.sides(invite, p.caller.Expect("200 INVITE"))
	assert.Equal(t, 1, p.Dialogs())
	assert.True(t, p.Known(caller.request("BYE")))
}

func TestFullTableForgetsTheQuietestDialog(t *testing.T) {
	p := newPath(t, setUp{Config: proxy.Config{MaxDialogs: 2}})
	first, callee := p.call()
	second, _ := p.call()
	first.ask(callee, "INFO", 200)
	third, _ := p.call()
	assert.Equal(t, 2, p.Dialogs())
	assert.Equal(t, []bool{true, false, true}, []bool{p.Known(first.request("BYE")), p.Known(second.request("BYE")), p.Known(third.request("BYE"))})
}

func TestDialogTimesOutUnlessUsed(t *testing.T) {
	var clock siptest.Clock
	p := newPath(t, setUp{Config: proxy.Config{DialogTimeout: time.Hour, Now: clock.Now}})
	caller, callee := p.call()
	clock.Advance(time.Hour)
	caller.ask(callee, "UPDATE", 200)
	clock.Advance(time.Hour)
	assert.Equal(t, 1, p.Dialogs())
	clock.Advance(time.Second)
	assert.Zero(t, p.Dialogs())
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
