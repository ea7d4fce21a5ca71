package sipmsg_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/sipmsg"
)

// wire gives text the line ends of SIP.
func wire(text string) string {
	return strings.ReplaceAll(text, "\n", "\r\n")
}

const inviteLine = "INVITE sip:bob@example.com SIP/2.0\n"

// usualInvite is a call as a carrier sends it.
var usualInvite = wire(`INVITE sip:+12025550101@example.com;user=phone SIP/2.0
Via: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK1
Via: SIP/2.0/UDP 192.0.2.2;branch=z9hG4bK2
Max-Forwards: 69
From: "Alice" <sip:+12025550100@example.net>;tag=a1
To: <sip:+12025550101@example.com>
Call-ID: 1@example.net
CSeq: 1 INVITE
Contact: <sip:192.0.2.2>
Content-Type: application/sdp
Content-Length: 5

v=0
`)

func parseRequest(t require.TestingT, text string) *sipmsg.RawRequest {
	req, err := sipmsg.ParseRequest([]byte(text), sipmsg.Origin{})
	require.NoError(t, err)
	return req
}

// withHeaders returns an INVITE that has these lines and no others.
func withHeaders(t require.TestingT, lines ...string) *sipmsg.RawRequest {
	return parseRequest(t, wire(inviteLine+strings.Join(append(lines, "\n"), "\n")))
}

func parseURI(t require.TestingT, text string) sipmsg.URI {
	u, err := sipmsg.ParseURI(text)
	require.NoError(t, err)
	return u
}

// errorOf lets a table hold a call's error.
func errorOf[T any](_ T, err error) error {
	return err
}

// refused checks that err is of the kind, names the cause, and is fit for one line of a log.
func refused(t *testing.T, err, kind error, cause string) {
	t.Helper()
	if assert.ErrorIs(t, err, kind, cause) {
		assert.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), "\n")
		assert.Less(t, len(err.Error()), 1000)
	}
}

// headerText draws what a header can carry, rich in the characters that the grammar cares about.
func headerText() *rapid.Generator[string] {
	return rapid.StringMatching(`([^\r\n\x00]|["\\<>,;=%@: ])*`)
}

func token() *rapid.Generator[string] {
	return rapid.StringMatching("[a-zA-Z0-9.!%*_+`'~-]{1,12}")
}
