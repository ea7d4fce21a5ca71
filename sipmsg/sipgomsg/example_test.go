package sipgomsg_test

import (
	"context"
	"fmt"
	"log"
	"net"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// A server that wants a Subject on each MESSAGE, and a client that supplies one when it is refused.
func Example() {
	// This would be a sipguard.Guard.
	filter := sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		if len(req.Values("Subject")) == 0 {
			return sipmsg.Answered(sipmsg.Reply{Code: 403, Reason: "Say What It Is About"}, "no subject"), nil
		}
		return sipmsg.Passed("has a subject"), nil
	})
	serverUA := must(sipgo.NewUA())
	srv := must(sipgo.NewServer(serverUA))
	srv.OnMessage(sipgomsg.Protect(sipmsg.TrackDialogs(filter), func(req *sip.Request, tx sip.ServerTransaction) {
		if err := tx.Respond(sip.NewResponseFromRequest(req, 200, "OK", nil)); err != nil {
			log.Print(err)
		}
	}))
	socket := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	go func() { _ = srv.ServeUDP(socket) }()

	clientUA := must(sipgo.NewUA())
	client := must(sipgo.NewClient(clientUA, sipgo.WithClientHostname("127.0.0.1")))
	defer func() { _, _, _ = clientUA.Close(), serverUA.Close(), socket.Close() }()

	ctx := context.Background()
	req := sip.NewRequest(sip.MESSAGE, sip.Uri{User: "bob", Host: "127.0.0.1", Port: socket.LocalAddr().(*net.UDPAddr).Port})
	fmt.Println(must(client.Do(ctx, req)).StartLine())
	fmt.Println(must(sipgomsg.Repeat(ctx, client, req, sipmsg.Header{Name: "Subject", Value: "Lunch"})).StartLine())
	// Output:
	// SIP/2.0 403 Say What It Is About
	// SIP/2.0 200 OK
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
