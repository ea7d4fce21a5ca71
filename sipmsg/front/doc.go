// Package front runs a filter on a UDP socket, before any SIP stack has seen the packet.
//
// Wrap the socket with [New], and give the result to whatever serves a net.PacketConn:
//
//	conn, err := front.New(socket, guard, front.Config{})
//	err = server.ServeUDP(conn)
//
// A refused request is answered from its bytes, and costs the stack no goroutine and no transaction.
// Its ACK ends here, and a retransmission gets the same answer. The stack reads only what passes,
// with the filter's edits, and every response. A filter that has to wait holds up no other call.
//
// A [Conn] is itself a filter, for the stack's handlers: it gives the verdict of a request that it
// has judged already, and judges those that came another way, such as by TCP.
//
// [Config] also limits each stranger's rate, and the requests that may wait for the filter.
package front
