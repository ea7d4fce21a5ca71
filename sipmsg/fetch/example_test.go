package fetch_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func ExampleClient_Get() {
	client, err := fetch.New(fetch.Config{})
	if err != nil {
		log.Fatal(err)
	}
	_, err = client.Get(context.Background(), "http://example.invalid/card", 64<<10)
	fmt.Println(errors.Is(err, fetch.ErrURL))
	fmt.Println(err)
	// Output:
	// true
	// fetch: URL refused: it is not HTTPS (at "http://example.invalid/card")
}

func ExampleChains() {
	ca := siptest.NewCA()
	offline := fetch.Fixed(ca.Signer("example.com").ChainPEM()) // leave Source out to use the network

	chains, err := fetch.NewChains(ca.Pool(), fetch.ChainsConfig{Source: offline})
	if err != nil {
		log.Fatal(err)
	}
	chain, err := chains.Get(context.Background(), "https://example.com/chain.pem", time.Now())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(chain[0].DNSNames)
	// Output: [example.com]
}
