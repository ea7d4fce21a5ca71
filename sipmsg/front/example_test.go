package front_test

import (
	"context"
	"fmt"
	"log"
	"net"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/front"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func Example() {
	noMessages := sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		if req.Method() == "MESSAGE" {
			return sipmsg.Answered(sipmsg.Reply{Code: 403, Reason: "Forbidden"}, "no messages"), nil
		}
		return sipmsg.Passed("other"), nil
	})
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	conn, err := front.New(socket, noMessages, front.Config{})
	if err != nil {
		log.Fatal(err)
	}

	phone, err := net.Dial("udp", conn.LocalAddr().String())
	if err != nil {
		log.Fatal(err)
	}
	for _, method := range []string{"MESSAGE", "INVITE"} {
		if _, err := phone.Write(siptest.Request(method, siptest.Source(phone.LocalAddr().String())).AppendTo(nil)); err != nil {
			log.Fatal(err)
		}
	}

	// A stack would read conn, as sipgo's ServeUDP does.
	buf := make([]byte, 2048)
	n, _, _ := conn.ReadFrom(buf)
	fmt.Println("the stack reads:", strings.Fields(string(buf[:n]))[0])
	n, _ = phone.Read(buf)
	fmt.Println("the phone reads:", strings.Fields(string(buf[:n]))[1])
	fmt.Println(phone.Close(), conn.Close())
	// Output:
	// the stack reads: INVITE
	// the phone reads: 403
	// <nil> <nil>
}
