package sipgocall_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
)

// invites returns the function that waits for the PBX's next INVITE that is no copy.
func (j *joining) invites() func() *testphone.Message {
	seen := map[string]bool{}
	return func() *testphone.Message {
		for {
			if invite := j.pbx.Expect("INVITE"); !seen[invite.Value("Call-ID")] {
				seen[invite.Value("Call-ID")] = true
				return invite
			}
		}
	}
}

func contact(value string) sipmsg.Header { return sipmsg.Header{Name: "Contact", Value: value} }

func TestForwardedCallReachesEachTargetThroughTheNextHop(t *testing.T) {
	j, elsewhere := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{}), testphone.New(t)
	const earlier, forwarded = "<tel:+12025550199>;reason=no-answer", "<sip:101@example.com>;reason=unconditional"
	caller, _ := j.place(testphone.PCMU, "Diversion: "+earlier)
	next := j.invites()
	next().Answer(302, sipmsg.Header{Name: "Diversion", Value: forwarded}, sipmsg.Header{Name: "Diversion", Value: earlier},
		contact("<sip:voicemail@example.com>;q=0.1, <mailto:bob@example.com>, <sip:201@"+elsewhere.Addr+"?Subject=x>"))
	first := next()
	assert.Equal(t, "sip:201@"+elsewhere.Addr, first.Request().RequestURI())
	first.Answer(486)

	second := next()
	assert.Equal(t, "sip:voicemail@example.com", second.Request().RequestURI())
	assert.Equal(t, []string{forwarded, earlier}, second.Values("Diversion"))
	callee := testphone.PickUp(second, testphone.PCMU)
	assert.Equal(t, callee.Audio.Addr, testphone.MediaAddr(t, caller.Accept("INVITE", caller.SDP(testphone.PCMU)), "audio"))
	assert.Equal(t, 200, receive(t, j.statuses))
	assert.Empty(t, elsewhere.Unread())
}

func TestStatusOfAForwardingThatFindsNobody(t *testing.T) {
	for _, tt := range []struct{ target, want int }{{486, 486}, {607, 607}, {404, 302}, {302, 302}} {
		j := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{})
		j.place(testphone.PCMU)
		next := j.invites()
		invite := next()
		invite.Answer(302, contact("<sip:201@example.com>"))
		next().Answer(tt.target, contact("<"+invite.Request().RequestURI()+">, <sip:201@example.com>"))
		assert.Equal(t, tt.want, receive(t, j.statuses), tt.target)
	}
}

func TestEndlessForwardingIsGivenUp(t *testing.T) {
	j := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{})
	j.place(testphone.PCMU)
	next := j.invites()
	for i := range 8 {
		next().Answer(302, contact(fmt.Sprintf("<sip:%d@example.com>", i)))
	}
	assert.Equal(t, 302, receive(t, j.statuses))
}
