package sipgocall_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
)

// resumed starts a server on the fixture, a call between two phones.
func resumed(t *testing.T, learner sipmsg.Learner, edits ...string) (caller, callee *testphone.Phone, bridge *sipgocall.Bridge, dir string) {
	caller, callee, dir = testphone.UDPOnly(t, "127.0.0.1:0"), testphone.UDPOnly(t, "127.0.0.1:0"), t.TempDir()
	// The two parties are asked up to 4 s apart, and the first must not be given up on meanwhile.
	s := serve(t, sipgocall.Config{Timeout: 3 * time.Minute}, func(context.Context, sipmsg.Call) error { return nil })
	assert.Equal(t, 481, s.dial().Do("BYE", ""), "it is listening")
	fixture, err := os.ReadFile("testdata/v1/joined.call")
	require.NoError(t, err)
	moved := strings.NewReplacer(append(edits, "192.0.2.10:5060", s.addr, "192.0.2.1:5060", caller.Addr, "192.0.2.5:5060", callee.Addr)...)
	for name, content := range map[string]string{"a.call": moved.Replace(string(fixture)), "cut.call": string(fixture[:40]), "empty.call": `{"version":1}`} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	bridge, err = sipgocall.NewBridge(s.agent, sipgocall.Through(), sipgocall.BridgeConfig{Dir: dir, Learner: learner})
	require.NoError(t, err)
	return caller, callee, bridge, dir
}

func TestResumedCallIsRefreshedAndEndsIfAPartyHasGone(t *testing.T) {
	t.Parallel()
	caller, callee, bridge, dir := resumed(t, nil)
	assert.Equal(t, 1, bridge.Calls(), "a broken file costs no other call")
	assert.EqualValues(t, 2, bridge.DirErrors())
	refresh := caller.Expect("UPDATE")
	refresh.Answer(200)
	for _, line := range []string{
		"UPDATE sip:phone@" + caller.Addr + " SIP/2.0", "Route: <sip:edge.example.net;lr>", "Call-ID: a84b4c76e66710", "CSeq: 129 UPDATE",
		"From: <sip:+12025550101@example.com>;tag=OURTAGTOCALLER22", "To: <tel:+12025550100>;tag=1928301774", "Session-Expires: 1800;refresher=uac",
	} {
		assert.Contains(t, refresh.Wire, line+"\r\n")
	}

	callee.Expect("OPTIONS").Answer(481)
	caller.Expect("BYE").Answer(200)
	assert.Eventually(t, func() bool { return bridge.Calls() == 0 }, testphone.Patience, 10*time.Millisecond)
	assert.NoFileExists(t, filepath.Join(dir, "a.call"))
}

func TestRelayedCallIsHungUpAfterACrash(t *testing.T) {
	t.Parallel()
	caller, callee, _, _ := resumed(t, nil, `"version":1,`, `"version":1,"relayed":true,`)
	caller.Expect("BYE").Answer(200)
	callee.Expect("BYE").Answer(200)
}

type lesson struct {
	sipmsg.Attempt
	sipmsg.Ending
}

type lessons chan lesson

func (l lessons) Ended(a sipmsg.Attempt, e sipmsg.Ending) { l <- lesson{a, e} }

func TestResumedCallIsLearntFromWithItsWholeLength(t *testing.T) {
	t.Parallel()
	learnt, started := make(lessons, 1), time.Now().Add(-time.Hour).Format(time.RFC3339)
	_, callee, _, _ := resumed(t, learnt, `"version":1,`,
		`"version":1,"started":"`+started+`","attempt":{"caller":{"Identity":"+12025550100"},"callee":"+12025550101"},`)
	callee.Expect("OPTIONS").Answer(481)
	got := receive(t, learnt)
	assert.Equal(t, "+12025550100 +12025550101", got.Caller.Identity.String()+" "+got.Callee.String())
	assert.InDelta(t, time.Hour, got.Duration, float64(10*time.Minute))
}

func TestCallThatCannotBeSavedGoesOnAndIsCounted(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "calls")
	j := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{Dir: dir})
	require.NoError(t, os.Remove(dir))
	require.NoError(t, os.WriteFile(dir, nil, 0o600))
	j.talk()
	assert.Eventually(t, func() bool { return j.bridge.DirErrors() > 0 }, testphone.Patience, 10*time.Millisecond)
	assert.Equal(t, 1, j.bridge.Calls())
}

func TestClosedAgentLeavesAKeptCallsRequestsToTheNextProcess(t *testing.T) {
	dir := t.TempDir()
	j := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{Dir: dir})
	caller, callee := j.talk()
	require.NoError(t, j.agent.Close())
	assert.Equal(t, 491, caller.Do("INVITE", caller.SDP(testphone.PCMU)).Code())
	assert.Empty(t, callee.Unread())
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Len(t, files, 1)
}
