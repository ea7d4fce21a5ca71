package adaptertest

import (
	"context"
	"crypto/tls"
	"testing"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// patience is how long a live check waits for what must come.
const patience = 20 * time.Second

// A Setup says how a live check wants a node.
type Setup struct {
	// Filter stands before the handler of every method. If it is a [sipmsg.Dialogs], let it see the
	// handler's responses.
	Filter sipmsg.Filter

	// Handle is the handler. fromName is the display name as the stack's own From method gives it,
	// or "" if that finds no header. Unless the code is 0, respond with it as the stack's users do:
	// with its own response, made from the request that the handler got, and given a To tag.
	Handle func(ctx context.Context, req sipmsg.Request, fromName string) (code int)

	// TLS, if not nil, is for listening and for dialling.
	TLS *tls.Config

	// Credentials are for the node's Sender.
	Credentials sipmsg.Credentials
}

// A Node is a stack that runs on 127.0.0.1. The checks that need a zero field are skipped.
type Node struct {
	// UDP and TLS are the addresses that it listens on.
	UDP, TLS string

	// Cancels says that a CANCEL ends the handler's context.
	Cancels bool

	Sender sipmsg.Sender

	// Repeat sends out with the stack's own client, then repeats it through the adapter with the
	// headers that answer returns for its response, and returns the second response.
	Repeat func(ctx context.Context, out sipmsg.Outgoing, answer func(sipmsg.Response) []sipmsg.Header) (sipmsg.Response, error)
}

// A Stack starts a node, which must run until the test ends.
type Stack func(t *testing.T, setup Setup) Node

// RunLive runs, each as a subtest of t, the checks that need sockets. They use only loopback.
func RunLive(t *testing.T, stack Stack) {
	for _, c := range []struct {
		name string
		run  func(Stack, *testing.T)
	}{
		{"a label and a diversion reach the handler", Stack.checkLabel},
		{"a refusal has the caller's From", Stack.checkRefusalsFrom},
		{"only an answered call's tag gets by", Stack.checkDialogs},
		{"a CANCEL ends the filter's context", func(s Stack, t *testing.T) { s.checkCancel(t, true) }},
		{"a CANCEL ends the handler's context", func(s Stack, t *testing.T) { s.checkCancel(t, false) }},
		{"a verified client's chain is reported", Stack.checkClientChain},
		{"a server's certificate is verified", Stack.checkServerChain},
		{"a request is repeated", Stack.checkRepeat},
		{"the Sender cancels", Stack.checkSenderCancels},
		{"the Sender answers a digest challenge", Stack.checkDigest},
		{"the Sender reaches a UDP phone with a large request", Stack.checkLargeRequest},
	} {
		t.Run(c.name, func(t *testing.T) { c.run(stack, t) })
	}
}

// start fills in a setup with a filter that passes everything and a handler that is busy.
func (s Stack) start(t *testing.T, setup Setup) Node {
	if setup.Filter == nil {
		setup.Filter = giving(sipmsg.Passed("test"), nil)
	}
	if setup.Handle == nil {
		setup.Handle = func(context.Context, sipmsg.Request, string) int { return 486 }
	}
	return s(t, setup)
}

func need(t *testing.T, field string, present bool) {
	t.Helper()
	if !present {
		t.Skip("Node." + field + " is not set")
	}
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

func await[T any](t *testing.T, what string, c <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-c:
	case <-time.After(patience):
		t.Fatalf("waited in vain for %s", what)
	}
	return value
}
