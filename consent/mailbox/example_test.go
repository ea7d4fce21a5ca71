package mailbox_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A message waits for Bob until his phone registers.
func Example() {
	ctx, delivered := context.WithCancel(context.Background())
	sender := sipmsg.SenderFunc(func(_ context.Context, req sipmsg.Outgoing) (sipmsg.Response, error) {
		defer delivered()
		fmt.Printf("%s %s: %s\n", req.Method, req.URI, req.Body)
		return sipmsg.NewResponse(sipmsg.Reply{Code: 200})
	})
	bob := sipmsg.MustParseIdentity("sip:bob@example.com")
	box, err := mailbox.New(sender, func(id sipmsg.Identity) bool { return id == bob }, mailbox.Config{})
	if err != nil {
		log.Fatal(err)
	}

	verdict, err := box.Filter(ctx, siptest.Message("Call me", siptest.To(bob.String())))
	fmt.Println(verdict.Reply.Code, err)

	reply := box.Register(siptest.Request("REGISTER", siptest.To(bob.String()), siptest.Header("Contact", "<sip:bob@192.0.2.7>")), bob)
	fmt.Println(reply.Code)

	if err := box.Run(ctx); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 202 <nil>
	// 200
	// MESSAGE sip:bob@192.0.2.7: Call me
}
