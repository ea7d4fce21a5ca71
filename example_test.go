package sipguard_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func Example() {
	card := jwscard.Card{Name: "Example Telecom", Emails: []string{"redress@example.com"}}
	blocker, err := jwscard.NewBlocker("https://example.com/cards", card, siptest.NewCA().TLS("example.com"), jwscard.BlockerConfig{})
	if err != nil {
		log.Fatal(err)
	}
	spammers, err := sipguard.NewList("+1900*", "sip:dialler@example.net")
	if err != nil {
		log.Fatal(err)
	}
	guard, err := sipguard.New(blocker, sipguard.Config{Block: spammers})
	if err != nil {
		log.Fatal(err)
	}

	for _, caller := range []string{"+19005550100", "+12025550100"} {
		verdict, err := guard.Filter(context.Background(), siptest.Invite(siptest.From(caller)))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(caller, verdict.Action, verdict.Reply.Code)
	}
	// Output:
	// +19005550100 answer 608
	// +12025550100 pass 0
}
