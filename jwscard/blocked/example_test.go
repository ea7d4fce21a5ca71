package blocked_test

import (
	"fmt"
	"log"

	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func Example() {
	// The blocker's side.
	reply, err := blocked.Notice{URL: "https://example.com/redress", ID: "a1B2"}.Reply()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(reply.Code, reply.Reason)
	fmt.Println(reply.Value("Reason"))

	// The caller's side.
	notice, found, err := blocked.FindNotice(siptest.Response(siptest.Invite(), reply))
	if found && err == nil {
		fmt.Println("Ask at", notice.URL, "and quote", notice.ID)
	}
	// Output:
	// 603 Network Blocked
	// SIP;cause=603;text="v=analytics1;url=https://example.com/redress;id=a1B2";location=RLN
	// Ask at https://example.com/redress and quote a1B2
}
