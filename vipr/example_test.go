package vipr_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/vipr"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A ticket is made and checked from values alone, and is the same each time.
func Example() {
	key := vipr.Key{Epoch: 1, Secret: [16]byte([]byte("sixteen byte key"))}
	now := time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)
	grant := vipr.Grant{Number: "+12025550100", GrantedTo: "partner.example.com", GrantingDomain: "example.net", NotBefore: now}
	ticket, err := key.Issue(grant, vipr.ID{1}, []byte("salt"))
	check(err)

	call := vipr.Call{Peer: []string{"partner.example.com"}, RequestURI: "sip:+12025550100@example.net"}
	verified, err := key.Verify(ticket.Value, call, now)
	check(err)
	fmt.Println(verified.GrantedTo, "may call", verified.Number, "until", verified.NotAfter.Format(time.DateOnly))
	// Output: partner.example.com may call +12025550100 until 2026-12-31
}

func ExampleBorder() {
	// example.net lets its partner call one number, and guards its trunk.
	keys, err := vipr.NewKeyring(vipr.KeyringConfig{})
	check(err)
	ticket, err := keys.Issue(vipr.Grant{Number: "+12025550100", GrantedTo: "partner.example.com", GrantingDomain: "example.net"})
	check(err)
	border, err := vipr.NewBorder(keys, vipr.BorderConfig{})
	check(err)

	// The partner keeps the ticket as a route.
	routes, err := vipr.NewRoutes(vipr.RoutesConfig{})
	check(err)
	route, err := routes.Add("example.net", ticket.Value)
	check(err)

	// It works with the partner's certificate, and with no other.
	for _, domain := range []string{"partner.example.com", "thief.example.org"} {
		req := siptest.Invite(siptest.To(route.URI()), siptest.Peer(siptest.NewCA().Signer(domain).Chain...))
		_, err = routes.Attach(req)
		check(err)
		verdict, err := border.Filter(context.Background(), req)
		check(err)
		if admitted, ok := vipr.FromContext(verdict.Context); ok {
			fmt.Println(admitted.GrantedTo, "may call", admitted.Number)
		} else {
			fmt.Println(verdict.Reply.Code, verdict.Reason)
		}
	}
	// Output:
	// partner.example.com may call +12025550100
	// 403 ticket not the peer's
}

// A softswitch that has only strings needs no Border.
func ExampleKeyring_Verify() {
	keys, err := vipr.NewKeyring(vipr.KeyringConfig{})
	check(err)
	ticket, err := keys.Issue(vipr.Grant{Number: "+12025550100", GrantedTo: "partner.example.com", GrantingDomain: "example.net"})
	check(err)

	_, err = keys.Verify(ticket.Value, vipr.Call{
		Peer:       []string{"partner.example.com"},
		RequestURI: "sip:+12025550199@example.net",
	})
	fmt.Println(errors.Is(err, vipr.ErrNumber))
	fmt.Println(err)
	// Output:
	// true
	// vipr: ticket is for another number: +12025550100, not +12025550199
}

func ExampleKeyring_Rotate() {
	keys, err := vipr.NewKeyring(vipr.KeyringConfig{})
	check(err)
	_, err = keys.Rotate()
	check(err)
	fmt.Println(keys)

	// Once the tickets of epoch 1 have expired or been replaced:
	check(keys.Retire(1))
	fmt.Println(keys)
	// Output:
	// keyring with epochs [1 2]
	// keyring with epochs [2]
}
