package gosipmsg_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/gosipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// Server, Request and ServerTransaction stand in for gosip's types of those names.
func ExampleProtect() {
	double := new(server)
	var srv Server = double

	// This would be a sipguard.Guard.
	filter := sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) {
		return sipmsg.Answered(sipmsg.Reply{Code: 608, Reason: "Rejected"}, "example"), nil
	})
	var forward RequestHandler = func(req Request, _ ServerTransaction) { fmt.Println("passed", req.StartLine()) }
	if err := srv.OnRequest("INVITE", gosipmsg.Protect(srv, sipmsg.TrackDialogs(filter), forward)); err != nil {
		log.Fatal(err)
	}

	call := siptest.Invite()
	req, err := receive(call.AppendTo(nil), call.Origin())
	if err != nil {
		log.Fatal(err)
	}
	double.handler(req, new(transaction))
	fmt.Println(double.sent[0].StartLine())
	// Output: SIP/2.0 608 Rejected
}
