package announce_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/jwscard/announce"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A blocked caller with a text phone reads whom to ask. On a network, package sipgocall takes the
// place of the scripted call.
func Example() {
	card := jwscard.Card{Name: "Example Desk", Tels: []string{"+12025550199"}}
	blocker, err := jwscard.NewBlocker("https://example.com/cards", card, siptest.NewCA().TLS("example.com"), jwscard.BlockerConfig{})
	if err != nil {
		log.Fatal(err)
	}
	trunks := sipmsg.Networks{netip.MustParsePrefix("192.0.2.0/24")}
	announcer, err := announce.New(announce.Config{Trust: sipmsg.Trust{Networks: trunks}})
	if err != nil {
		log.Fatal(err)
	}

	ctx, invite := context.Background(), siptest.Invite(siptest.Header("Supported", "100rel"))
	verdict, err := announcer.Blocking(blocker).Filter(ctx, invite)
	if err != nil {
		log.Fatal(err)
	}
	call := siptest.NewCall(invite, siptest.Script{Media: sipmsg.Media{Text: true}})
	if err := call.Run(ctx, verdict); err != nil {
		log.Fatal(err)
	}
	fmt.Print(call.Transcript().Text, call.Transcript().Signals)
	// Output:
	// Your call was rejected by Example Desk.
	// You can reach them on +12025550199
	// [183 608]
}

func ExampleNETANN() {
	fmt.Println(announce.NETANN{Server: "sip:ms.example.net", Play: "/provisioned/rejected", Params: []string{"12025550199"}}.URI())
	// Output: sip:annc@ms.example.net;play=/provisioned/rejected;param1=12025550199 <nil>
}
