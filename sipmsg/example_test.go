package sipmsg_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A server with no SIP stack reads a datagram, asks a filter and writes the answer.
func Example() {
	refuseAnonymous := sipmsg.FilterFunc(func(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		if !sipmsg.OutsideDialog(req) {
			return sipmsg.Passed("in dialog"), nil
		}
		caller, err := sipmsg.Trust{}.Caller(ctx, req)
		if err != nil {
			return sipmsg.Verdict{}, err
		}
		if caller.Identity.IsAnonymous() {
			return sipmsg.Answered(sipmsg.Reply{Code: 433, Reason: "Anonymity Disallowed"}, "anonymous"), nil
		}
		return sipmsg.Passed("named"), nil
	})

	datagram := []byte("INVITE sip:bob@example.com SIP/2.0\r\n" +
		"v: SIP/2.0/UDP phone.example.net;branch=z9hG4bK1\r\n" +
		"f: <sip:anonymous@anonymous.invalid>;tag=1\r\n" +
		"t: <sip:bob@example.com>\r\n" +
		"i: 42\r\nCSeq: 1 INVITE\r\n\r\n")
	req, err := sipmsg.ParseRequest(datagram, sipmsg.Origin{Addr: netip.MustParseAddrPort("192.0.2.1:5060"), Transport: sipmsg.UDP})
	if err != nil {
		log.Fatal(err)
	}
	verdict, err := refuseAnonymous(context.Background(), req)
	if err != nil {
		verdict = sipmsg.Answered(sipmsg.ErrorReply(err), "error")
	}
	if verdict.Action == sipmsg.Answer {
		answer, err := verdict.Reply.AppendTo(nil, req)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Print(strings.ReplaceAll(string(answer), "\r", ""))
	}
	// Output:
	// SIP/2.0 433 Anonymity Disallowed
	// Via: SIP/2.0/UDP phone.example.net;branch=z9hG4bK1;received=192.0.2.1
	// From: <sip:anonymous@anonymous.invalid>;tag=1
	// To: <sip:bob@example.com>;tag=8hl287urissv8
	// Call-ID: 42
	// CSeq: 1 INVITE
	// Content-Length: 0
}

func ExampleParseIdentity() {
	for _, text := range []string{"+1 (202) 555-0100", "sip:+12025550100;verstat=No-TN-Validation@example.net", "sips:Alice@EXAMPLE.com;transport=tls"} {
		fmt.Println(sipmsg.ParseIdentity(text))
	}
	// Output:
	// +12025550100 <nil>
	// +12025550100 <nil>
	// sip:Alice@example.com <nil>
}

func ExampleParseAddress() {
	address, err := sipmsg.ParseAddress(`"Smith, Alice" <sip:alice@example.com;transport=tcp>;tag=7`)
	if err != nil {
		log.Fatal(err)
	}
	tag, _ := address.Params.Get("tag")
	fmt.Println(address.Name, "|", address.URI.Host(), "|", tag)
	// Output: Smith, Alice | example.com | 7
}

func ExampleTrust_Caller() {
	networks, err := sipmsg.ParseNetworks("192.0.2.0/28")
	if err != nil {
		log.Fatal(err)
	}
	for _, source := range []string{"192.0.2.1", "192.0.2.99"} {
		req := siptest.Invite(siptest.Source(source), siptest.From("+12025550100"), siptest.Header("P-Asserted-Identity", "<tel:+12025550199>"))
		caller, err := sipmsg.Trust{Networks: networks}.Caller(context.Background(), req)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(caller.Identity, caller.Proof)
	}
	// Output:
	// +12025550199 asserted
	// +12025550100 claimed
}
