package adaptertest

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/label"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const carol = `"Carol" <sip:+12025550100@example.net;user=phone>;tag=f1`

func (s Stack) checkLabel(t *testing.T) {
	const voicemail = "sip:voice%20mail@pbx.example.com:5070;transport=udp;lr"
	target, err := sipmsg.ParseURI(voicemail)
	must(t, err)
	labeller, err := label.New("screen.example.com", label.Config{})
	must(t, err)
	divert, err := labeller.Divert(target)
	must(t, err)

	seen, p := make(chan error, 1), newPeer(t)
	node := s.start(t, Setup{
		Filter: sipmsg.FilterFunc(func(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
			return divert.Treat(ctx, req, sipmsg.Caller{})
		}),
		Handle: func(_ context.Context, req sipmsg.Request, fromName string) int {
			seen <- errors.Join(
				same("the name that the stack's From gives", fromName, "Spam? Carol"),
				same("the Request-URI", req.RequestURI(), voicemail),
				hasValues(req, "From", strings.Replace(carol, "Carol", "Spam? Carol", 1)),
				hasValues(req, "P-Asserted-Identity", `"Spam? Carol" <tel:+12025550100>`),
				same("Call-Info has the label", strings.Contains(value(req, "Call-Info"), "type=spam"), true),
				same("Diversion names the callee", strings.HasPrefix(value(req, "Diversion"), "<sip:+12025550101@example.com>"), true))
			return 486
		},
	})
	res := p.ask(node, p.request("INVITE", siptest.Header("From", carol), siptest.Header("P-Asserted-Identity", "<tel:+12025550100>")))
	must(t, same("the code", res.Code(), 486))
	must(t, await(t, "the handler", seen), hasValues(res, "From", carol))
}

func (s Stack) checkRefusalsFrom(t *testing.T) {
	p := newPeer(t)
	node := s.start(t, Setup{Filter: sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		req.RemoveHeader("From")
		return sipmsg.Answered(sipmsg.Reply{Code: 608, Reason: "Rejected"}, "test"), req.AddHeader("From", "<sip:other@example.org>;tag=f2")
	})})
	res := p.ask(node, p.request("INVITE", siptest.Header("From", carol)))
	must(t, same("the code", res.Code(), 608), hasValues(res, "From", carol))
}

func (s Stack) checkDialogs(t *testing.T) {
	var closed atomic.Bool
	p := newPeer(t)
	node := s.start(t, Setup{
		Filter: sipmsg.TrackDialogs(sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
			if closed.Load() && sipmsg.OutsideDialog(req) {
				return sipmsg.Answered(sipmsg.Reply{Code: 608, Reason: "Rejected"}, "test"), nil
			}
			return sipmsg.Passed("test"), nil
		})),
		Handle: func(context.Context, sipmsg.Request, string) int { return 200 },
	})
	dialog := like(p.ask(node, p.request("INVITE")), "From", "To", "Call-ID")
	closed.Store(true)
	must(t,
		same("the code for an invented tag", p.ask(node, p.request("INVITE", siptest.To("<sip:bob@example.com>;tag=1"))).Code(), 608),
		same("the code for a re-INVITE", p.ask(node, p.request("INVITE", dialog...)).Code(), 200),
		same("the code for a BYE", p.ask(node, p.request("BYE", dialog...)).Code(), 200),
		same("the code for an INVITE after the BYE", p.ask(node, p.request("INVITE", dialog...)).Code(), 608))
}

func (s Stack) checkCancel(t *testing.T, inFilter bool) {
	waiting, ended, p := make(chan bool, 2), make(chan bool, 2), newPeer(t)
	wait := func(ctx context.Context) {
		waiting <- true
		select {
		case <-ctx.Done():
			ended <- true
		case <-t.Context().Done():
		}
	}
	node := s.start(t, Setup{
		Filter: sipmsg.FilterFunc(func(ctx context.Context, _ sipmsg.Request) (sipmsg.Verdict, error) {
			if inFilter {
				wait(ctx)
			}
			return sipmsg.Passed("test"), nil
		}),
		Handle: func(ctx context.Context, _ sipmsg.Request, _ string) int {
			if inFilter {
				t.Error("a cancelled INVITE reached the handler")
			}
			wait(ctx)
			return 0
		},
	})
	need(t, "Cancels", node.Cancels)
	invite := p.request("INVITE")
	p.sendTo(node, invite)
	await(t, "the INVITE", waiting)
	p.sendTo(node, siptest.Request("CANCEL", like(invite, "Via", "From", "To", "Call-ID")...))
	await(t, "the end of the context", ended)
	codes := map[string]int{}
	for range 2 {
		res := p.final()
		codes[value(res, "CSeq")] = res.Code()
	}
	must(t, same("the final responses", codes, map[string]int{"1 CANCEL": 200, "1 INVITE": 487}))
}
