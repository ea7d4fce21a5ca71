package redress_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/screening/redress"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func Example() {
	ctx := context.Background()
	desk := must(redress.New(redress.NewMemoryStore(), redress.Config{}))
	blocker := must(jwscard.NewBlocker("https://example.com/cards", jwscard.Card{Emails: []string{"redress@example.com"}},
		siptest.NewCA().TLS("example.com"), jwscard.BlockerConfig{Appeals: desk}))
	guard := must(sipguard.New(blocker, sipguard.Config{Overrides: []sipguard.Step{desk}, Block: must(sipguard.NewList("+1900*"))}))

	call := siptest.Invite(siptest.From("+19005550100"))
	refusal := must(guard.Filter(ctx, call))
	fmt.Println(refusal.Reply.Code)

	// The form behind the link does this when the caller posts it.
	appeal := must(desk.File(ctx, must(blocker.Open(refusal.Reference)), "desk@example.net", "We are a pharmacy."))
	fmt.Println(appeal.Caller, appeal.State)

	must(desk.Decide(ctx, appeal.ID, redress.Decision{State: redress.Granted}))
	fmt.Println(must(guard.Filter(ctx, call)).Reason)
	// Output:
	// 608
	// +19005550100 pending
	// appeal-granted
}
