package stir_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

func Example() {
	ca := siptest.NewCA()
	credential := ca.Signer()
	req := siptest.Invite(siptest.From("+12025550112"))

	// The caller's carrier signs.
	signer, err := stir.NewSigner(credential.Key, "https://example.com/chain.pem", stir.SignerConfig{Attestation: stir.Full})
	if err != nil {
		log.Fatal(err)
	}
	if err := signer.Sign(req); err != nil {
		log.Fatal(err)
	}

	// The callee's side verifies. Without a Source, it fetches the chain from the signer's URL.
	offline := fetch.ChainsConfig{Source: fetch.Fixed(credential.ChainPEM())}
	verifier, err := stir.NewVerifier(ca.Pool(), stir.VerifierConfig{Chains: offline})
	if err != nil {
		log.Fatal(err)
	}
	caller, err := sipmsg.Trust{STIR: verifier}.Caller(context.Background(), req)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(caller.Identity, caller.Proof)
	// Output: +12025550112 signed
}
