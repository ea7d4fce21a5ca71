package xcap_test

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"
	"strings"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

// Alice puts Bob on a list, and the relay asks him.
func Example() {
	ctx, asked := context.WithCancel(context.Background())
	sender := sipmsg.SenderFunc(func(_ context.Context, req sipmsg.Outgoing) (sipmsg.Response, error) {
		defer asked()
		fmt.Println(req.Method, req.URI)
		return sipmsg.NewResponse(sipmsg.Reply{Code: 200})
	})
	r, err := relay.New("example.com", relay.NewMemoryStore(), seal.NewKeyring(), sender, relay.Config{})
	if err != nil {
		log.Fatal(err)
	}
	everyone := func(user, password string) bool { return true }
	server, err := xcap.New(r, "example.com", xcap.BasicAuth("example.com", everyone), xcap.Config{})
	if err != nil {
		log.Fatal(err)
	}

	req := httptest.NewRequest("PUT", "https://example.com/xcap-root/resource-lists/users/sip:alice@example.com/index", strings.NewReader(`
		<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
		  <list name="friends"><entry uri="sips:bob@example.org"/></list>
		</resource-lists>`))
	req.Header.Set("Content-Type", consent.ListsType)
	req.SetBasicAuth("alice", "secret")
	res := httptest.NewRecorder()
	server.ServeHTTP(res, req)
	fmt.Println(res.Code)

	_ = r.Run(ctx) // until Bob has been asked
	// Output:
	// 202
	// MESSAGE sips:bob@example.org
}
