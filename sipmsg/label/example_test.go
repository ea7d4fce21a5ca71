package label_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/label"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func Example() {
	labeller, err := label.New("screen.example.com", label.Config{})
	if err != nil {
		log.Fatal(err)
	}
	// A Guard does this to a suspect, if the labeller is its Config.Label.
	req := siptest.Invite(siptest.Header("From", `"Prize desk" <tel:+12025550142>;tag=1`))
	ctx := sipmsg.WithAttempt(context.Background(), &sipmsg.Attempt{Score: 72})
	if _, err := labeller.Treat(ctx, req, sipmsg.Caller{}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(req.Values("From")[0])
	fmt.Println(req.Values("Call-Info")[0])
	// Output:
	// "Spam? Prize desk" <tel:+12025550142>;tag=1
	// <data:,>;purpose=info;type=spam;confidence=72;source=screen.example.com
}
