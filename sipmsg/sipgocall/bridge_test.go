package sipgocall_test

import (
	"context"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
)

// A joining is a server that answers each call and joins it to a PBX that has only UDP.
type joining struct {
	*server
	bridge   *sipgocall.Bridge
	pbx      *testphone.Phone
	statuses chan int
	endings  chan sipmsg.Ending
}

func serveJoins(t *testing.T, config sipgocall.Config, tuning sipgocall.BridgeConfig, firstHops ...*testphone.Phone) *joining {
	j := &joining{pbx: testphone.UDPOnly(t, "127.0.0.1:0"), statuses: make(chan int, 1), endings: make(chan sipmsg.Ending, 2)}
	bridges := make(chan *sipgocall.Bridge, 1)
	j.server = serve(t, config, answered(func(ctx context.Context, call sipmsg.Call) error {
		if strings.Contains(testphone.Value(call.Request(), "Allow"), "REFER") {
			assert.ErrorIs(t, call.Refer(ctx, "sip:bob@example.com"), sipmsg.ErrTransferFailed)
		}
		status, err := (<-bridges).Join(ctx, call, func(e sipmsg.Ending) { j.endings <- e })
		j.statuses <- status
		return err
	}))
	var hops []sipmsg.URI
	for _, phone := range append(firstHops, j.pbx) {
		hop, err := sipmsg.ParseURI("sip:" + phone.Addr)
		require.NoError(t, err)
		hops = append(hops, hop)
	}
	var err error
	j.bridge, err = sipgocall.NewBridge(j.agent, sipgocall.Through(hops...), tuning)
	require.NoError(t, err)
	bridges <- j.bridge
	return j
}

func (j *joining) place(section string, lines ...string) (*testphone.Leg, sipmsg.Response) {
	j.t.Helper()
	return testphone.Place(j.t, j.addr, section, lines...)
}

// talk returns both parties of a joined call.
func (j *joining) talk(lines ...string) (caller, callee *testphone.Leg) {
	j.t.Helper()
	caller, _ = j.place(testphone.PCMU, lines...)
	callee = testphone.PickUp(j.pbx.Expect("INVITE"), testphone.PCMU)
	caller.Accept("INVITE", caller.SDP(testphone.PCMU))
	require.Equal(j.t, 200, receive(j.t, j.statuses))
	require.NoError(j.t, j.result())
	return caller, callee
}

func origin(m sipmsg.Message) string {
	return regexp.MustCompile(`o=[^\r]*`).FindString(string(m.Body()))
}

func TestJoinedPartiesGetEachOthersMedia(t *testing.T) {
	config := ownPorts(t)
	config.Trust.Networks = sipmsg.Networks{netip.MustParsePrefix("127.0.0.1/32")}
	j := serveJoins(t, config, sipgocall.BridgeConfig{})
	kept := []string{"P-Asserted-Identity: <tel:+12025550142>", "Privacy: id", "Diversion: <tel:+12025550199>;reason=no-answer", "Identity: " + strings.Repeat("x", 1400)}
	caller, first := j.place(testphone.PCMU, append(kept, `From: "Anonymous" <sip:anonymous@anonymous.invalid>;tag=1`, "X-AUTH-IP: 192.0.2.9", "Require: timer")...)

	invite := j.pbx.Expect("INVITE")
	assert.Equal(t, invite.Wire, j.pbx.Expect("INVITE").Wire, "it is repeated until a response comes")
	for _, line := range kept {
		assert.Contains(t, invite.Wire, line+"\r\n")
	}
	assert.Regexp(t, `^"Anonymous" <sip:anonymous@anonymous.invalid>;tag=\w{16}$`, invite.Value("From"))
	assert.Equal(t, "127.0.0.1 69 ", invite.Value("X-AUTH-IP")+" "+invite.Value("Max-Forwards")+" "+invite.Value("Require"))
	assert.Equal(t, caller.Audio.Addr, testphone.MediaAddr(t, invite, "audio"))
	callee := testphone.PickUp(invite, testphone.PCMU)

	offer := caller.Accept("INVITE", caller.SDP(testphone.PCMU))
	assert.Equal(t, callee.Audio.Addr, testphone.MediaAddr(t, offer, "audio"))
	assert.Equal(t, strings.Replace(origin(first), " 1 IN", " 2 IN", 1), origin(offer))
	require.NoError(t, j.result())
	assertFree(t, testphone.MediaAddr(t, first, "audio"))
	assert.Equal(t, []int{0, 1}, []int{j.agent.Calls(), j.bridge.Calls()})

	caller.Send("BYE", "", "Reason: SIP;cause=607")
	callee.Accept("BYE", "")
	ending := receive(t, j.endings)
	assert.Equal(t, sipmsg.Ending{Status: 200, Duration: ending.Duration}, ending, "only a callee can report")
	assert.Zero(t, j.bridge.Calls())
	assert.Equal(t, 481, callee.Do("INFO", "").Code())
}

func TestStrangersAssertionsDoNotReachTheCallee(t *testing.T) {
	j := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{})
	j.place(testphone.PCMU, "P-Asserted-Identity: <tel:+12025550142>", "Remote-Party-ID: <tel:+12025550142>", "Replaces: a;to-tag=b;from-tag=c")
	invite := j.pbx.Expect("INVITE")
	invite.Answer(404)
	assert.NotRegexp(t, "0142|Replaces", invite.Wire)
}

func TestEitherPartyCanHoldSendInfoAndHangUp(t *testing.T) {
	for _, name := range []string{"caller", "callee"} {
		t.Run(name, func(t *testing.T) {
			j := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{})
			a, b := j.talk()
			if name == "callee" {
				a, b = b, a
			}
			long := "a=x:" + strings.Repeat("y", 1400)
			a.Send("INVITE", a.SDP(testphone.PCMU, "a=sendonly", long))
			assert.Contains(t, string(b.Accept("INVITE", b.SDP(testphone.PCMU, "a=recvonly", long)).Body()), "a=sendonly")
			assert.Contains(t, string(a.Final().Body()), "a=recvonly")
			a.Send("ACK", "")

			a.Send("INVITE", "")
			b.Reply(b.Expect("INVITE"), b.SDP(testphone.PCMU))
			assert.NotContains(t, string(a.Final().Body()), "a=recvonly")
			a.Send("ACK", a.SDP("m=audio TEXT RTP/AVP 0"))
			assert.Equal(t, a.Text.Addr, testphone.MediaAddr(t, b.Expect("ACK"), "audio"))

			a.Send("UPDATE", a.SDP("m=image AUDIO udptl t38"))
			b.Expect("INVITE").Answer(488) // it does not allow UPDATE
			assert.Equal(t, 488, a.Final().Code())

			a.Send("INFO", "Signal=5\r\n", "Content-Type: application/dtmf-relay")
			info := b.Accept("INFO", "")
			assert.Equal(t, "application/dtmf-relay Signal=5\r\n", info.Value("Content-Type")+" "+string(info.Body()))
			assert.Equal(t, 200, a.Final().Code())

			assert.Equal(t, 200, a.Do("BYE", "", "Reason: SIP;cause=607").Code())
			assert.Equal(t, "SIP;cause=607", b.Accept("BYE", "").Value("Reason"))
			assert.Equal(t, name == "callee", receive(t, j.endings).Reported)
		})
	}
}

func TestJoinedCallOutlastsTheAgentsLimitsAndIsRefreshed(t *testing.T) {
	t.Parallel()
	j := serveJoins(t, sipgocall.Config{MaxDuration: 3 * time.Second}, sipgocall.BridgeConfig{})
	caller, callee := j.talk("Supported: timer", "Session-Expires: 4;refresher=uas", "Allow: INVITE, ACK, BYE, UPDATE")
	caller.Send("UPDATE", "", "Supported: timer", "Session-Expires: 4;refresher=uas")
	assert.Equal(t, "4;refresher=uas", testphone.Value(caller.Final(), "Session-Expires"))
	assert.Equal(t, "4;refresher=uac", caller.Accept("UPDATE", "").Value("Session-Expires"))
	caller.Accept("UPDATE", "")
	assert.Empty(t, callee.Unread())

	caller.Expect("UPDATE").Answer(481)
	callee.Accept("BYE", "")
	assert.Greater(t, receive(t, j.endings).Duration, 3*time.Second)
}

func TestRefusalByTheCalleeLeavesTheCallToTheFlow(t *testing.T) {
	for _, code := range []int{486, 607, 503} {
		j := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{})
		caller, _ := j.place(testphone.PCMU)
		j.pbx.Expect("INVITE").Answer(code)
		j.pbx.Expect("ACK")
		assert.Equal(t, code, receive(t, j.statuses))
		assert.Equal(t, fmt.Sprint("SIP;cause=", code), caller.Accept("BYE", "").Value("Reason"))
		assert.Empty(t, j.endings)
	}
}

func TestCalleeStopsRingingWhenTheCallerLeaves(t *testing.T) {
	j := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{})
	caller, _ := j.place(testphone.PCMU)
	invite := j.pbx.Expect("INVITE")
	invite.Answer(180)
	assert.Equal(t, 200, caller.Do("BYE", "").Code())
	assert.ErrorIs(t, j.result(), sipmsg.ErrCallEnded)
	cancel := j.pbx.Expect("CANCEL")
	assert.Equal(t, invite.Value("Via"), cancel.Value("Via"))
	cancel.Answer(200)
	testphone.PickUp(invite, testphone.PCMU).Accept("BYE", "") // the answer crossed the CANCEL
}

func TestCallerWhoRefusesTheReinviteFreesTheCallee(t *testing.T) {
	j := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{})
	caller, _ := j.place(testphone.PCMU)
	callee := testphone.PickUp(j.pbx.Expect("INVITE"), testphone.PCMU)
	caller.Expect("INVITE").Answer(491)
	caller.Expect("INVITE").Answer(488)
	callee.Accept("BYE", "")
	caller.Accept("BYE", "")
	assert.ErrorIs(t, j.result(), sipmsg.ErrTransferFailed)
}

func TestNextHopsAreTriedInOrder(t *testing.T) {
	t.Parallel()
	silent, overloaded := testphone.New(t), testphone.New(t)
	j := serveJoins(t, sipgocall.Config{Timeout: 8 * time.Second}, sipgocall.BridgeConfig{}, silent, overloaded)
	j.place(testphone.PCMU)
	late := silent.Expect("INVITE")
	overloaded.Expect("INVITE").Answer(503)
	j.pbx.Expect("INVITE").Answer(486)
	assert.Equal(t, 486, receive(t, j.statuses))
	late.Answer(180)
	silent.Expect("CANCEL")
}

func TestPartiesThatMoveWithEachOfferStillMeet(t *testing.T) {
	j := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{})
	caller, _ := j.place(testphone.PCMU)
	callee := testphone.PickUp(j.pbx.Expect("INVITE"), testphone.PCMU)
	const moved = "m=audio TEXT RTP/AVP 0"
	caller.Accept("INVITE", caller.SDP(moved))
	assert.Equal(t, caller.Text.Addr, testphone.MediaAddr(t, callee.Accept("INVITE", callee.SDP(moved)), "audio"))

	asked := caller.Expect("INVITE")
	assert.Empty(t, asked.Body())
	caller.Reply(asked, caller.SDP(testphone.PCMU))
	assert.Equal(t, caller.Audio.Addr, testphone.MediaAddr(t, callee.Accept("INVITE", callee.SDP(moved)), "audio"))
	assert.Equal(t, callee.Text.Addr, testphone.MediaAddr(t, caller.Expect("ACK"), "audio"))
	assert.Equal(t, 200, receive(t, j.statuses))
}

func TestCloseLeavesAJoinedCallTalking(t *testing.T) {
	j := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{})
	caller, callee := j.talk()
	require.NoError(t, j.agent.Close())
	assert.Equal(t, 200, receive(t, j.endings).Status)
	assert.Equal(t, 481, caller.Do("BYE", "").Code())
	assert.Empty(t, append(caller.Unread(), callee.Unread()...))
}

func TestHoldForAReferThatFailsDoesNotMuteTheCallee(t *testing.T) {
	j := serveJoins(t, sipgocall.Config{}, sipgocall.BridgeConfig{})
	caller, _ := j.place(testphone.PCMU, "Allow: INVITE, ACK, BYE, REFER, UPDATE")
	refer := caller.Expect("REFER")
	require.Equal(t, 200, caller.Do("UPDATE", caller.SDP(testphone.PCMU, "a=sendonly")).Code())
	refer.Answer(603)
	invite := j.pbx.Expect("INVITE")
	assert.NotContains(t, string(invite.Body()), "a=sendonly")
	callee := testphone.PickUp(invite, testphone.PCMU)

	caller.Accept("INVITE", caller.SDP(testphone.PCMU, "a=sendonly"))
	told := callee.Accept("INVITE", callee.SDP(testphone.PCMU))
	assert.Contains(t, string(told.Body()), "a=sendonly", "the callee learns of a hold that lasts")
	assert.Equal(t, 200, receive(t, j.statuses))
}
