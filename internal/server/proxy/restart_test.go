package proxy_test

import (
	"context"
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

func TestCallOutlivesARestart(t *testing.T) {
	for _, params := range []string{"", ";transport=tcp"} {
		p := newPath(t, setUp{nextParams: params})
		caller, callee := p.call()
		for _, pair := range [][2]*side{{caller, callee}, {callee, caller}} {
			for _, method := range []string{"INVITE", "UPDATE", "BYE", "NOTIFY"} {
				if p.restart(); params != "" {
					p.callee.Connect(p.addr, nil)
				}
				assert.Empty(t, pair[0].ask(pair[1], method, 200).Values("Route"))
			}
		}
	}
}

func TestSecondNodeCarriesTheCall(t *testing.T) {
	p := newPath(t, setUp{})
	caller, callee := p.call()
	second := *p
	second.addr = "127.0.0.2:" + strings.Split(p.addr, ":")[1]
	second.start()
	caller.proxy, callee.proxy = second.addr, second.addr
	caller.ask(callee, "UPDATE", 200)
	callee.ask(caller, "BYE", 200)
}

func TestRingingCallOutlivesARestart(t *testing.T) {
	ring := func() (*path, *sipmsg.RawRequest, *testphone.Message) {
		p := newPath(t, setUp{})
		sent := p.send("INVITE")
		invite := p.callee.Expect("INVITE")
		invite.Answer(180)
		p.caller.Expect("180 INVITE")
		p.restart()
		return p, sent, invite
	}
	p, _, invite := ring()
	invite.Answer(200)
	caller, callee := p.sides(invite, p.caller.Expect("200 INVITE"))
	assert.NotEqual(t, callee.routes, caller.routes)
	caller.send("ACK")
	callee.Expect("ACK")
	caller.ask(callee, "BYE", 200)

	p, sent, invite := ring()
	p.caller.Send(p.addr, p.caller.SameTransaction(sent, nil))
	cancel := p.callee.Expect("CANCEL")
	assert.Equal(t, invite.Values("Via")[0], cancel.Values("Via")[0])
	cancel.Answer(200)
	invite.Answer(487)
	p.caller.Expect("200 CANCEL")
	p.caller.Expect("487 INVITE")
	assert.Equal(t, invite.Values("Via")[0], p.callee.Expect("ACK").Values("Via")[0])
}

func TestResponseGoesOnlyWhereARequestCameFrom(t *testing.T) {
	p, other := newPath(t, setUp{}), testphone.At(t, "127.0.0.2:0")
	p.send("INVITE")
	invite := p.callee.Expect("INVITE")
	p.restart()
	wire, err := sipmsg.Reply{Code: 200, Reason: "OK"}.AppendTo(nil, invite.Request())
	require.NoError(t, err)
	p.callee.SendBytes(p.addr, []byte(strings.ReplaceAll(string(wire), p.caller.Addr, other.Addr)))
	p.callee.SendBytes(p.addr, wire)
	p.caller.Expect("200 INVITE")
	assert.Empty(t, other.Unread())
}

type ended struct {
	sipmsg.Attempt
	sipmsg.Ending
}

type learner chan ended

func (l learner) Ended(a sipmsg.Attempt, e sipmsg.Ending) { l <- ended{a, e} }

func TestLearnerHearsOfEachCallOnce(t *testing.T) {
	attempt := sipmsg.Attempt{
		Caller: sipmsg.Caller{Identity: sipmsg.MustParseIdentity("+12025550142"), Proof: sipmsg.Asserted, SignatureErr: sipmsg.ErrValidationFailed},
		Others: []sipmsg.Caller{{Identity: sipmsg.MustParseIdentity("sip:a@example.net")}}, Callee: sipmsg.MustParseIdentity("+12025550100"),
		Domain: "example.net", Attestation: "B", Route: "192.0.2.1", Score: 40, Time: time.UnixMilli(1_800_000_000_123),
	}
	heard := make(learner, 10)
	p := newPath(t, setUp{Config: proxy.Config{Learner: heard}, filter: func(ctx context.Context, _ sipmsg.Request) (sipmsg.Verdict, error) {
		return sipmsg.Verdict{Action: sipmsg.Pass, Context: sipmsg.WithAttempt(ctx, &attempt)}, nil
	}})
	for _, code := range []int{486, 607} {
		p.send("INVITE")
		invite := p.callee.Expect("INVITE")
		invite.Answer(code)
		invite.Answer(code)
		p.callee.Expect("ACK")
		p.callee.Expect("ACK")
		assert.Equal(t, ended{attempt, sipmsg.Ending{Status: code, Reported: code == 607}}, <-heard)
	}

	unwanted := siptest.Header("Reason", "SIP;cause=607")
	for name, test := range map[string]struct{ restart, byCallee, swapped bool }{
		"the caller": {}, "the callee": {byCallee: true}, "the caller with the callee's tags": {swapped: true},
		"the caller after a restart": {restart: true}, "the callee after a restart": {restart: true, byCallee: true},
	} {
		ender, other := p.call()
		if test.restart {
			p.restart()
		}
		if test.byCallee {
			ender, other = other, ender
		}
		if test.swapped {
			ender.from, ender.to, ender.routes, other = ender.to, ender.from, nil, ender
		}
		bye := ender.request("BYE", unwanted)
		ender.Send(p.addr, bye)
		ender.Send(p.addr, bye)
		other.Expect("BYE").Answer(401)
		ender.Expect("401 BYE")
		ender.ask(other, "BYE", 200, unwanted)
		got := <-heard
		assert.Equal(t, ended{attempt, sipmsg.Ending{Status: 200, Duration: got.Duration, Reported: test.byCallee}}, got, name)
		assert.Positive(t, got.Duration)
		assert.Empty(t, heard, name)
	}
}
