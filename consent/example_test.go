package consent_test

import (
	"fmt"
	"log"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// A relay asks Bob, and Bob agrees.
func Example() {
	list := must(sipmsg.ParseURI("sip:friends@example.com"))
	me := must(sipmsg.ParseURI("sip:bob@example.org"))

	ask := must(consent.Document{Rules: []consent.Rule{{
		Sender: consent.Any(), Target: consent.One(list), Recipient: consent.One(me),
		Grant: []sipmsg.URI{must(sipmsg.ParseURI("sips:yes-4f1c@example.com"))},
		Deny:  []sipmsg.URI{must(sipmsg.ParseURI("sips:no-9a7e@example.com"))},
	}}}.RequestWithNonce(list, me, "", "f81d4fae")) // in service: Request, which draws its own

	doc, found, err := consent.FindDocument(must(sipmsg.NewRequest(ask, sipmsg.Origin{})))
	if !found {
		log.Fatal("no permission document: ", err)
	}
	rule := doc.Rules[0]
	fmt.Println("asked about", rule.Target, doc.Covers(consent.Translation{Target: list, Recipient: me}))
	answer := must(rule.GrantRequest(me))
	fmt.Println(answer.Method, answer.URI)
	// Output:
	// asked about sip:friends@example.com true
	// PUBLISH sips:yes-4f1c@example.com
}

func ExampleNeededReply() {
	reply := consent.NeededReply(must(sipmsg.ParseURI("sip:carol@example.org")))

	res := siptest.Response(siptest.Invite(), reply)
	fmt.Println(res.Code(), res.Reason(), must(consent.FindMissing(res)))
	// Output: 470 Consent Needed [sip:carol@example.org]
}
