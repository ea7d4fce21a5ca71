package jwscard_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"log"
	"time"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A card is signed with a key, and verified against its public half.
func Example() {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		log.Fatal(err)
	}
	now := time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)
	card := jwscard.Card{Name: "Example Redress Desk", Emails: []string{"redress@example.net"}}
	signed, err := jwscard.Sign(card, key, "https://example.net/chain.pem", now)
	if err != nil {
		log.Fatal(err)
	}

	token, err := jwscard.Verify(signed, key.Public(), now)
	fmt.Println(token.Card.Name, token.Card.Emails, err)
	// Output: Example Redress Desk [redress@example.net] <nil>
}

func ExampleClassify() {
	for _, code := range []int{407, 433, 470, 487, 503, 607} {
		fmt.Println(code, jwscard.Classify(siptest.Response(siptest.Invite(), sipmsg.Reply{Code: code, Reason: "No"})))
	}
	// Output:
	// 407 authenticate
	// 433 show-number
	// 470 get-consent
	// 487 stop
	// 503 reroute
	// 607 stop
}

func ExampleBlocker() {
	key := siptest.NewCA().TLS("example.net") // in service: tls.LoadX509KeyPair
	card := jwscard.Card{Name: "Example Redress Desk", Emails: []string{"redress@example.net"}}
	blocker, err := jwscard.NewBlocker("https://example.net/cards", card, key, jwscard.BlockerConfig{})
	if err != nil {
		log.Fatal(err)
	}
	// In service: http.Handle("/cards/", blocker)

	verdict, err := blocker.Filter(context.Background(), siptest.Invite(siptest.Header("Call-ID", "a84b4c76")))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(verdict.Reply.Code, verdict.Reply.Reason)

	// Days later, the caller writes and quotes the link.
	record, err := blocker.Open(verdict.Reply.Value("Call-Info"))
	fmt.Println(record.Matches("a84b4c76"), err)
	// Output:
	// 608 Rejected
	// true <nil>
}

func ExampleVerifier_Explain() {
	card := jwscard.Card{Tels: []string{"+1 202 555 0199"}}
	blocker, err := jwscard.NewBlocker("https://example.net/cards", card, tls.Certificate{}, jwscard.BlockerConfig{Notice: jwscard.Notice603})
	if err != nil {
		log.Fatal(err)
	}
	invite := siptest.Invite()
	verdict, err := blocker.Filter(context.Background(), invite)
	if err != nil {
		log.Fatal(err)
	}

	verifier, err := jwscard.NewVerifier(siptest.NewCA().Pool(), jwscard.VerifierConfig{})
	if err != nil {
		log.Fatal(err)
	}
	outcome := verifier.Explain(context.Background(), siptest.Response(invite, verdict.Reply))
	fmt.Println(outcome.Kind, outcome.Card.Tels, outcome.MayReroute)
	// Output: blocked [+12025550199] false
}

func ExampleSign() {
	ca := siptest.NewCA()
	signer := ca.Signer("example.net")
	card := jwscard.Card{Name: "Example Redress Desk", URLs: []string{"https://example.net/redress"}}
	signed, err := jwscard.Sign(card, signer.Key, "https://example.net/chain.pem", time.Now())
	if err != nil {
		log.Fatal(err)
	}

	// A fixed source stands in for the network.
	verifier, err := jwscard.NewVerifier(ca.Pool(), jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Source: fetch.Fixed(signer.ChainPEM())}})
	if err != nil {
		log.Fatal(err)
	}
	token, err := verifier.Verify(context.Background(), signed)
	fmt.Println(token.Card.Name, token.Card.URLs, err)
	// Output: Example Redress Desk [https://example.net/redress] <nil>
}
