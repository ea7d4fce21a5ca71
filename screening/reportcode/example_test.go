package reportcode_test

import (
	"context"
	"fmt"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/screening/reportcode"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func Example() {
	ctx := context.Background()
	engine, _ := analytics.New(analytics.Config{})
	guard, _ := sipguard.New(decline(), sipguard.Config{Overrides: []sipguard.Step{engine.Reported()}, Steps: []sipguard.Step{engine}})
	code, _ := reportcode.New(guard, engine, reportcode.Config{})

	call := sipmsg.Attempt{
		Caller: sipmsg.Caller{Identity: sipmsg.MustParseIdentity("+13035550142")},
		Callee: sipmsg.MustParseIdentity("+12025550100"),
	}
	guard.Ended(call, sipmsg.Ending{Status: 486})

	verdict, _ := code.Filter(ctx, siptest.Invite(siptest.From("tel:+12025550100"), siptest.Target("sip:*607@example.com")))
	fmt.Println(verdict.Reply.Reason)
	fmt.Println(guard.Judge(ctx, call).Rule)
	// Output:
	// Caller Reported
	// reported
}

func decline() sipmsg.Treatment {
	return sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
		return sipmsg.Answered(sipmsg.Reply{Code: 603, Reason: "Decline"}, "blocked"), nil
	})
}
