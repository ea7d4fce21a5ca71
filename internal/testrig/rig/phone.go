package rig

import (
	"testing"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// Ask sends one request over UDP from a socket of its own, and returns the final response. It
// acknowledges nothing.
func Ask(t testing.TB, server, method string, options ...siptest.Option) *sipmsg.RawResponse {
	t.Helper()
	phone := testphone.UDPOnly(t, "127.0.0.1:0")
	defer phone.Close()
	phone.Send(server, siptest.Request(method, append(options, siptest.Source(phone.Addr))...))
	return phone.Final().Message.(*sipmsg.RawResponse)
}
