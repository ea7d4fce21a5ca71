package main

import (
	"bytes"
	"context"
	"errors"
	"net"

	"github.com/sipguard/sipguard/sipmsg"
)

// serve answers datagrams until conn is closed. An answer goes to the port that its request came
// from, which also reaches a caller behind NAT.
func serve(ctx context.Context, conn *net.UDPConn, filter sipmsg.Filter) error {
	var parser sipmsg.Parser
	in, req, out := make([]byte, 1<<16), new(sipmsg.RawRequest), make([]byte, 0, 1<<16)
	for {
		n, source, err := conn.ReadFromUDPAddrPort(in)
		if errors.Is(err, net.ErrClosed) {
			return nil
		}
		// A server without transactions ignores ACK and CANCEL (RFC 3261, Section 8.2.7).
		if err != nil || bytes.HasPrefix(in[:n], []byte("ACK ")) || bytes.HasPrefix(in[:n], []byte("CANCEL ")) {
			continue
		}
		if parser.ParseRequestInto(req, in[:n], sipmsg.Origin{Addr: source, Transport: sipmsg.UDP}) != nil {
			continue
		}
		if datagram, err := replyTo(ctx, req, filter).AppendTo(out, req); err == nil {
			_, _ = conn.WriteToUDPAddrPort(datagram, source) // the caller repeats a request that gets no answer
		}
	}
}

func replyTo(ctx context.Context, req sipmsg.Request, filter sipmsg.Filter) sipmsg.Reply {
	if req.Method() != "INVITE" {
		return sipmsg.Reply{Code: 405, Reason: "Method Not Allowed", Headers: []sipmsg.Header{{Name: "Allow", Value: "INVITE, ACK, CANCEL"}}}
	}
	switch verdict, err := filter.Filter(ctx, req); {
	case err != nil:
		return sipmsg.ErrorReply(err)
	case verdict.Action == sipmsg.Answer:
		return verdict.Reply
	}
	// The blocker passes only what claims to be inside a dialog, and there is none here.
	return sipmsg.Reply{Code: 481, Reason: "Call/Transaction Does Not Exist"}
}
