package siptest_test

import (
	"context"
	"fmt"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func Example() {
	req := siptest.Invite(siptest.From("+1 202 555 0199"), siptest.To("sip:bob@example.com"))

	caller, _ := sipmsg.Trust{}.Caller(context.Background(), req)
	fmt.Println(caller.Identity, "calls", req.RequestURI(), "from", req.Origin().Addr)

	res := siptest.Response(req, sipmsg.Reply{Code: 608, Reason: "Rejected"})
	fmt.Println(res.Code(), res.Values("CSeq"))
	// Output:
	// +12025550199 calls sip:bob@example.com from 192.0.2.1:5060
	// 608 [1 INVITE]
}
