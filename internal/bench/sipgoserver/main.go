// Sipgoserver rejects INVITEs with 608 for BenchmarkWire: by itself, or through a Guard if it is
// given a block list.
package main

import (
	"context"
	"flag"
	"log"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func main() {
	addr, block := flag.String("sip", "", "listen on UDP at `ADDR`"), flag.String("block", "", "reject the callers in `FILE`")
	flag.Parse()
	server := must(sipgo.NewServer(must(sipgo.NewUA())))
	if *block == "" {
		server.OnInvite(reject)
	} else {
		card := jwscard.Card{Name: "Example Telecom", Emails: []string{"redress@example.com"}}
		blocker := must(jwscard.NewBlocker("https://example.com/cards", card, siptest.NewCA().TLS("example.com"), jwscard.BlockerConfig{}))
		guard := must(sipguard.New(blocker, sipguard.Config{Block: must(sipguard.LoadList(*block))}))
		server.OnInvite(sipgomsg.Protect(guard, func(req *sip.Request, _ sip.ServerTransaction) {
			log.Fatalf("%s was not blocked", req.From())
		}))
	}
	log.Fatal(server.ListenAndServe(context.Background(), "udp", *addr))
}

// reject takes the ACK too, or sipgo would log a warning for each call.
func reject(req *sip.Request, tx sip.ServerTransaction) {
	res := sip.NewResponseFromRequest(req, 608, "Rejected", nil)
	res.AppendHeader(sip.NewHeader("Call-Info", "<https://example.com/cards/card>;purpose=jwscard"))
	res.AppendHeader(sip.NewHeader("Reason", "SIP;cause=608"))
	if err := tx.Respond(res); err != nil {
		log.Fatal(err)
	}
	select {
	case <-tx.Acks():
	case <-tx.Done():
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
