package subscriber_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/screening/subscriber"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func Example() {
	ctx := context.Background()
	book, err := subscriber.New(subscriber.NewMemoryStore(), subscriber.Config{})
	if err != nil {
		log.Fatal(err)
	}
	blocker, err := jwscard.NewBlocker("https://example.com/cards", jwscard.Card{Emails: []string{"redress@example.com"}},
		siptest.NewCA().TLS("example.com"), jwscard.BlockerConfig{})
	if err != nil {
		log.Fatal(err)
	}
	guard, err := sipguard.New(blocker, sipguard.Config{Overrides: []sipguard.Step{book}, Ceiling: book.Ceiling})
	if err != nil {
		log.Fatal(err)
	}

	err = book.Set(ctx, sipmsg.MustParseIdentity("+12025550100"), subscriber.Settings{
		Anonymous: subscriber.AnonymousReject,
		Block:     []subscriber.Entry{{Text: "+1900*"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, caller := range []string{"+19005550100", "sip:anonymous@anonymous.invalid"} {
		verdict, err := guard.Filter(ctx, siptest.Invite(siptest.From(caller), siptest.To("+12025550100")))
		fmt.Println(verdict.Reply.Code, err)
	}
	// Output:
	// 608 <nil>
	// 433 <nil>
}
