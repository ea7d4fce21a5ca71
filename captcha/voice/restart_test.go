package voice_test

import (
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestJoinedCallOutlivesAStopAndACrash(t *testing.T) {
	t.Parallel()
	pbx := testphone.UDPOnly(t, "127.0.0.1:0")
	screen := rig.Serve(t, "sipscreen", "-unknown", "voice", "-next", "sip:"+pbx.Addr)
	caller, ok := testphone.Place(t, screen.SIP, audioAndText, "Allow: INVITE, ACK, BYE")
	pass(t, caller, ok)
	callee := testphone.PickUp(pbx.Expect("INVITE"), audioAndText)
	joined := caller.Accept("INVITE", caller.SDP(audioAndText))
	screen.WaitFor("joined=true")
	origin := func(m *testphone.Message) (id string, version int) {
		fields := regexp.MustCompile(`o=- (\d+) (\d+)`).FindStringSubmatch(m.Wire)
		version, _ = strconv.Atoi(fields[2])
		return fields[1], version
	}
	id, version := origin(joined)

	require.NoError(t, screen.Stop())
	screen.Restart()
	callee.Send("INVITE", callee.SDP(testphone.PCMU, "a=sendonly", testphone.T140))
	hold := caller.Accept("INVITE", caller.SDP(testphone.PCMU, "a=recvonly", testphone.T140))
	assert.Contains(t, string(callee.Final().Body()), "a=recvonly")
	callee.Send("ACK", "")
	heldID, heldVersion := origin(hold)
	assert.Equal(t, id, heldID)
	assert.Equal(t, version+1, heldVersion)
	assert.Equal(t, joined.Value("From"), hold.Value("From"))

	screen.Kill()
	screen.Restart()
	assert.Equal(t, 200, caller.Do("BYE", "").Code())
	callee.Accept("BYE", "")
	assert.Eventually(t, func() bool {
		files, err := filepath.Glob(filepath.Join(screen.State, "calls", "*", "*.call"))
		return err == nil && len(files) == 0
	}, rig.Patience, 10*time.Millisecond)
}

func TestWithheldCallerIsJoinedToAPBXThatChallengesBeforeAndAfterARestart(t *testing.T) {
	t.Parallel()
	pbx := testphone.UDPOnly(t, "127.0.0.1:0")
	screen := rig.Serve(t, "sipscreen", "-unknown", "voice", "-next", "sip:"+pbx.Addr, "-trust", "127.0.0.1/32",
		"-config", rig.File(t, "sipscreen.conf", "bridge-user trunk\nbridge-password open sesame\n"))
	caller, ok := testphone.Place(t, screen.SIP, audioAndText, withheld, "Allow: INVITE, ACK, BYE, REFER")
	pass(t, caller, ok)
	callee := testphone.PickUp(pbx.Expect("INVITE").Challenge(401, "trunk", "open sesame"), audioAndText)
	assert.NotContains(t, caller.Unread(), "REFER", "the challenge would use up its cookie")
	caller.Accept("INVITE", caller.SDP(audioAndText))
	screen.WaitFor("joined=true")

	screen.Kill()
	screen.Restart()
	assert.Equal(t, 200, caller.Do("BYE", "").Code())
	callee.Expect("BYE").Challenge(401, "trunk", "open sesame").Answer(200)
}

func TestAnalyticsHearsOnceOfAJoinedCallThatIsReportedAfterTwoRestarts(t *testing.T) {
	t.Parallel()
	pbx := testphone.UDPOnly(t, "127.0.0.1:0")
	screen := rig.Serve(t, "sipscreen", "-unknown", "voice", "-next", "sip:"+pbx.Addr, "-trust", "127.0.0.1/32", "-analytics")
	caller, ok := testphone.Place(t, screen.SIP, audioAndText, "Allow: INVITE, ACK, BYE")
	pass(t, caller, ok)
	callee := testphone.PickUp(pbx.Expect("INVITE"), audioAndText)
	caller.Accept("INVITE", caller.SDP(audioAndText))
	screen.WaitFor("joined=true")
	for range 2 {
		require.NoError(t, screen.Stop())
		assert.NotContains(t, screen.Output(), "joined call ended")
		screen.Restart()
	}

	assert.Equal(t, 200, callee.Do("BYE", "", "Reason: SIP;cause=607").Code())
	screen.WaitFor("reported=true")
	again := rig.Ask(t, screen.SIP, "INVITE", siptest.From("sip:+12025550100@example.net"), siptest.To("sip:+12025550101@"+screen.SIP))
	assert.Equal(t, 608, again.Code())
}
