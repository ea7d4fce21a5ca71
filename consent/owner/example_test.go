package owner_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sipguard/sipguard/consent/owner"
	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/sipmsg"
)

func Example() {
	server, _ := serveLists(xcap.Config{}) // stands for https://example.com
	defer server.Close()

	ctx := context.Background()
	lists, err := owner.NewClient(server.URL+"/xcap-root", sipmsg.MustParseIdentity("sip:alice@example.com"),
		owner.Config{Credentials: sipmsg.Credentials{Username: "alice", Password: "secret"}, HTTP: server.Client()})
	if err != nil {
		log.Fatal(err)
	}
	if err := lists.Add(ctx, "friends", sipmsg.MustParseIdentity("sip:bob@example.org").URI()); err != nil {
		log.Fatal(err)
	}
	members, err := lists.Members(ctx, "friends")
	fmt.Println(members[0].URI, err)
	// Output: sip:bob@example.org <nil>
}
