package redirect_test

import (
	"context"
	"fmt"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/redirect"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func Example() {
	screen := sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) {
		return sipmsg.Passed("wanted"), nil // in service, a Guard
	})
	pbx, _ := sipmsg.ParseURI("sip:192.0.2.10")
	server, _ := redirect.New(screen, pbx)

	verdict, _ := server.Filter(context.Background(), siptest.Invite(siptest.To("+12025550100")))
	fmt.Println(verdict.Reply.Code, verdict.Reply.Value("Contact"))
	// Output: 302 <sip:+12025550100@192.0.2.10>
}
