// Package adaptertest checks an adapter between a SIP stack and sipguard. The adapters for sipgo
// and gosip pass it, as do sipmsg's own messages. If you have given your own message type the
// methods of [sipmsg.Request], say how to make one and call [Run]:
//
//	func TestAdapter(t *testing.T) {
//		adaptertest.Run(t, adaptertest.Adapter{Request: parseAndWrap})
//	}
//
// The checks are the mistakes that stacks invite: a name that matches in one case only, a removal
// that leaves a line behind, a line break that gets through, an origin taken from Via, a response
// with no To tag or a new one each time.
//
// [RunLive] goes on where those cannot see. It starts your stack on loopback, and checks CANCEL,
// dialogs, TLS and sending.
package adaptertest

import (
	"context"
	"fmt"
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"github.com/sipguard/sipguard/sipmsg"
)

// An Adapter is the way into the stack under test. The checks that need a nil function are skipped.
type Adapter struct {
	// Request lets the stack parse a request as if it had come from origin, and wraps it. write
	// returns the stack's own message, as the stack would send it.
	Request func(wire []byte, origin sipmsg.Origin) (req sipmsg.Request, write func() []byte, err error)

	// Response is like Request for a response.
	Response func(wire []byte) (res sipmsg.Response, write func() []byte, err error)

	// Serve lets the stack receive a request with filter in front of a handler, and returns when
	// the adapter is done with it. A request that the stack cannot parse is an error.
	Serve func(wire []byte, origin sipmsg.Origin, filter sipmsg.Filter) (Outcome, error)

	// NoTelURIs skips the check of tel URIs, for a stack that cannot parse them.
	NoTelURIs bool
}

// An Outcome is what became of a request.
type Outcome struct {
	// Sent holds the responses that left, in order.
	Sent [][]byte

	// Handled is the request as the handler got it, or nil if the handler was not called.
	Handled []byte

	// Context is the one that the handler got.
	Context context.Context
}

// Run runs each check as a subtest of t.
func Run(t *testing.T, adapter Adapter) {
	for _, c := range checks(adapter) {
		t.Run(c.name, func(t *testing.T) {
			if c.skip != "" {
				t.Skip(c.skip)
			}
			if err := c.run(); err != nil {
				t.Error(err)
			}
		})
	}
}

type check struct {
	name string
	run  func() error
	skip string
}

func checks(a Adapter) []check {
	var all []check
	add := func(prefix, field string, missing bool, group []check) {
		for _, c := range group {
			if c.name = prefix + "/" + c.name; missing {
				c.skip = "Adapter." + field + " is nil"
			}
			all = append(all, c)
		}
	}
	add("request", "Request", a.Request == nil, messageChecks(func(rest string) (sipmsg.Message, func() []byte, error) {
		return a.Request([]byte(invite+rest), source())
	}))
	add("request", "Request", a.Request == nil, requestChecks(a))
	add("response", "Response", a.Response == nil, messageChecks(func(rest string) (sipmsg.Message, func() []byte, error) {
		return a.Response([]byte(rejected + rest))
	}))
	add("response", "Response", a.Response == nil, []check{{name: "status line", run: a.checkStatusLine}})
	add("filter", "Serve", a.Serve == nil, verdictChecks(a))
	add("reply", "Serve", a.Serve == nil, replyChecks(a))
	return all
}

// The messages of the checks. Their Via names another host than source does.
const (
	dialog = "Via: SIP/2.0/UDP 192.0.2.7:5060;branch=z9hG4bKtop\r\n" +
		"Via: SIP/2.0/TCP 192.0.2.8:5060;branch=z9hG4bKbottom\r\n" +
		"From: \"Caller\" <sip:+12025550100@example.net>;tag=f1\r\n" +
		"To: <sip:+12025550101@example.com>\r\n" +
		"Call-ID: c1@example.net\r\n" +
		"CSeq: 7 INVITE\r\n"
	invite   = "INVITE sip:+12025550101@example.com;user=phone SIP/2.0\r\n" + dialog
	rejected = "SIP/2.0 603 Network Blocked\r\n" + dialog
	noBody   = "Content-Length: 0\r\n\r\n"
)

func source() sipmsg.Origin {
	return sipmsg.Origin{Addr: netip.MustParseAddrPort("192.0.2.1:5060"), Transport: sipmsg.UDP}
}

// inviteWith returns the INVITE with each old text replaced by the new one that follows it.
func inviteWith(oldNew ...string) []byte {
	return []byte(strings.NewReplacer(oldNew...).Replace(invite + noBody))
}

func same[T any](what string, got, want T) error {
	if !reflect.DeepEqual(got, want) {
		return fmt.Errorf("%s: got %#v, want %#v", what, got, want)
	}
	return nil
}

func hasValues(m sipmsg.Message, name string, want ...string) error {
	return same(fmt.Sprintf("the lines of %q", name), append([]string(nil), m.Values(name)...), want)
}
