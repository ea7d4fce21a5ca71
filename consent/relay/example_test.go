package relay_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// Alice adds Bob to her list, and he gets its calls once he has agreed.
func Example() {
	// A server gets its Sender from an adapter. This one plays Bob's phone.
	var asked consent.Document
	phone := sipmsg.SenderFunc(func(_ context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
		fmt.Println(out.Method, out.URI)
		message, _ := sipmsg.NewRequest(out, sipmsg.Origin{})
		asked, _, _ = consent.FindDocument(message)
		return sipmsg.NewResponse(sipmsg.Reply{Code: 200, Reason: "OK"})
	})
	r, err := relay.New("example.com", relay.NewMemoryStore(), seal.NewKeyring(), phone, relay.Config{})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	call := func() {
		verdict, _ := r.Filter(ctx, siptest.Invite(siptest.To("sip:friends@example.com")))
		translation, _ := relay.FromContext(verdict.Context)
		fmt.Println("recipients:", len(translation.Recipients))
	}

	state, _ := r.Add(ctx, relay.Addition{
		Owner:     sipmsg.MustParseIdentity("sip:alice@example.com"),
		Target:    sipmsg.MustParseIdentity("sip:friends@example.com"),
		Recipient: sipmsg.MustParseIdentity("sip:bob@example.org").URI(),
	})
	fmt.Println(state)
	if err := r.Flush(ctx); err != nil { // A server has Run going instead.
		log.Fatal(err)
	}
	call()

	verdict, _ := r.Filter(ctx, siptest.Request("PUBLISH", siptest.To(asked.Rules[0].Grant[0].String())))
	fmt.Println(verdict.Reply.Code, verdict.Reason)
	call()
	// Output:
	// pending
	// MESSAGE sips:bob@example.org
	// recipients: 0
	// 200 granted
	// recipients: 1
}
