package journal_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func Example() {
	ctx := context.Background()
	calls, err := journal.New(journal.NewMemoryStore(), journal.Config{})
	if err != nil {
		log.Fatal(err)
	}
	blocker, err := jwscard.NewBlocker("https://example.com/cards", jwscard.Card{Emails: []string{"redress@example.com"}},
		siptest.NewCA().TLS("example.com"), jwscard.BlockerConfig{})
	if err != nil {
		log.Fatal(err)
	}
	guard, err := sipguard.New(blocker, sipguard.Config{Strangers: blocker, Observe: calls.Observe})
	if err != nil {
		log.Fatal(err)
	}

	for range 3 {
		if _, err := guard.Filter(ctx, siptest.Invite(siptest.From("+19005550100"))); err != nil {
			log.Fatal(err)
		}
	}
	if err := calls.Flush(ctx); err != nil { // a server has "go calls.Run(ctx)" instead
		log.Fatal(err)
	}
	rows, err := calls.Find(ctx, journal.Query{})
	fmt.Println(rows[0].Caller, rows[0].Action, rows[0].Rule, rows[0].Count, err)
	// Output: +19005550100 block stranger 3 <nil>
}
