package sipgocall_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
)

const user, password = "trunk", "open sesame"

func serveWithLogin(t *testing.T, trunks string) *joining {
	config := sipgocall.Config{Trust: sipmsg.Trust{Networks: sipmsg.Networks{netip.MustParsePrefix(trunks)}}}
	return serveJoins(t, config, sipgocall.BridgeConfig{Credentials: sipmsg.Credentials{Username: user, Password: password}})
}

func challenge(params string) sipmsg.Header {
	return sipmsg.Header{Name: "WWW-Authenticate", Value: `Digest realm="pbx", ` + params}
}

func TestEachRequestToTheCalleeAnswersItsChallenges(t *testing.T) {
	j := serveWithLogin(t, "127.0.0.1/32")
	caller, _ := j.place(testphone.PCMU, "X-Trunk: "+strings.Repeat("x", 1400))
	invite := j.pbx.Expect("INVITE").Challenge(407, user, password).Challenge(401, user, password)
	assert.NotEmpty(t, invite.Value("Proxy-Authorization"))
	callee := testphone.PickUp(invite, testphone.PCMU)
	caller.Accept("INVITE", caller.SDP(testphone.PCMU))
	require.Equal(t, 200, receive(t, j.statuses))

	caller.Send("INVITE", caller.SDP(testphone.PCMU, "a=sendonly"))
	hold := callee.Expect("INVITE").Challenge(401, user, password)
	callee.Reply(hold, callee.SDP(testphone.PCMU, "a=recvonly"))
	assert.Contains(t, string(caller.Final().Body()), "a=recvonly")
	caller.Send("ACK", "")
	ack := j.pbx.Expect("ACK")
	for ack.Value("CSeq") != strings.Replace(hold.Value("CSeq"), "INVITE", "ACK", 1) {
		ack = j.pbx.Expect("ACK")
	}
	assert.Equal(t, hold.Value("Authorization"), ack.Value("Authorization"))

	caller.Send("INFO", "Signal=5\r\n", "Content-Type: application/dtmf-relay")
	callee.Expect("INFO").Challenge(407, user, password).Answer(200)
	assert.Equal(t, 200, caller.Final().Code())
	caller.Send("BYE", "")
	callee.Expect("BYE").Challenge(401, user, password).Answer(200)
}

func TestCallerWhoLeavesCancelsTheInviteThatHasCredentials(t *testing.T) {
	j := serveWithLogin(t, "127.0.0.1/32")
	caller, _ := j.place(testphone.PCMU)
	invite := j.pbx.Expect("INVITE").Challenge(401, user, password)
	invite.Answer(180)
	caller.Send("BYE", "")
	assert.Equal(t, invite.Value("Via"), j.pbx.Expect("CANCEL").Value("Via"))
}

func TestWrongPasswordIsTriedOnceAndAStaleNonceNotForEver(t *testing.T) {
	for stale, invites := range map[bool]int{false: 2, true: 5} {
		j := serveWithLogin(t, "127.0.0.1/32")
		j.place(testphone.PCMU)
		for n := 1; n <= invites; {
			invite := j.pbx.Expect("INVITE")
			if invite.Answer(401, challenge(fmt.Sprintf(`nonce="%d", stale=%t`, n, stale))); invite.Value("CSeq") == fmt.Sprint(n, " INVITE") {
				n++
			}
		}
		assert.Equal(t, 401, receive(t, j.statuses))
	}
}

func TestCredentialsAreNotLentToAStrangersCall(t *testing.T) {
	j := serveWithLogin(t, "192.0.2.0/24")
	j.place(testphone.PCMU)
	j.pbx.Expect("INVITE").Answer(401, challenge(`nonce="1"`))
	assert.Equal(t, 401, receive(t, j.statuses))
}

func TestCallersOwnChallengeGetsNoDigestAndIsNotPassedOn(t *testing.T) {
	caller, callee := serveWithLogin(t, "127.0.0.1/32").talk()
	callee.Send("INFO", "")
	caller.Expect("INFO").Answer(401, challenge(`nonce="1"`))
	assert.Equal(t, 403, callee.Final().Code())
	assert.Empty(t, caller.Unread())
}

func TestCredentialsThatCouldNeverBeUsedAreRefused(t *testing.T) {
	agent := serve(t, sipgocall.Config{}, nil).agent
	for want, login := range map[string]sipmsg.Credentials{"Username": {Password: password}, "Trust.Networks": {Username: user}} {
		_, err := sipgocall.NewBridge(agent, sipgocall.Through(), sipgocall.BridgeConfig{Credentials: login})
		assert.ErrorContains(t, err, want)
	}
}
