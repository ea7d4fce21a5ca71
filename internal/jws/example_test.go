package jws_test

import (
	"fmt"
	"log"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func Example() {
	key := siptest.NewCA().Signer().Key
	signer, err := jws.NewSigner(key, jws.Header{Type: "passport", X5U: "https://example.com/c.pem"})
	if err != nil {
		log.Fatal(err)
	}
	text, err := signer.AppendToken(nil, []byte(`{"iat":1}`))
	if err != nil {
		log.Fatal(err)
	}

	token, err := jws.Parser{}.Parse(string(text), "passport")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(token.Verify(key.Public()), token.Claims)
	// Output: <nil> {"iat":1}
}
