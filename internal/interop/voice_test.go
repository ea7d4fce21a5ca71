package interop

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
)

// voiceCall calls with audio and text, and returns the phone and the 200.
func voiceCall(t *testing.T, server *rig.Server, from string) (*testphone.Call, sipmsg.Response) {
	t.Helper()
	phone := testphone.Dial(t, "udp", server.SIP)
	phone.From = from
	phone.Send("INVITE", phone.SDP(testphone.PCMU, testphone.T140))
	ok := phone.Final("INVITE")
	require.Equal(t, 200, ok.Code())
	phone.Send("ACK", "")
	return phone, ok
}

// voiceRead returns the digits of the nth question.
func voiceRead(t *testing.T, phone *testphone.Call, n int) string {
	t.Helper()
	var questions [][]string
	require.Eventually(t, func() bool {
		questions = regexp.MustCompile(`press ([0-9 ]+)\n`).FindAllStringSubmatch(phone.Text.Written(), -1)
		return len(questions) >= n
	}, rig.Patience, 10*time.Millisecond)
	return strings.ReplaceAll(questions[n-1][1], " ", "")
}

func voiceRedial(t *testing.T, server *rig.Server, from, target string) sipmsg.Response {
	t.Helper()
	phone := testphone.Dial(t, "udp", server.SIP)
	phone.From, phone.Target = from, target
	phone.Send("INVITE", phone.SDP(testphone.PCMU))
	return phone.Final("INVITE")
}

func TestVoiceCookieAdmitsOnce(t *testing.T) {
	t.Parallel()
	const anonymous = "sip:anonymous@anonymous.invalid"
	first, last := rig.MediaPorts(t)
	server := rig.Serve(t, "sipscreen", "-unknown", "voice", "-voice-digits", "4", "-rtp-ports", fmt.Sprintf("%d-%d", first, last))
	phone, ok := voiceCall(t, server, anonymous)
	keypad := testphone.MediaAddr(t, ok, "audio")
	assert.True(t, first <= int(keypad.Port()) && int(keypad.Port()) < last, keypad)
	digits := voiceRead(t, phone, 1)
	require.Len(t, digits, 4)
	for i, digit := range digits {
		phone.Audio.Press(keypad, 96, uint32(1000*i), digit)
	}
	target := strings.Trim(testphone.Value(phone.Expect("REFER", 202), "Refer-To"), "<>")
	require.Contains(t, target, phone.Target+";captcha-pass=")

	passed := voiceRedial(t, server, anonymous, target)
	assert.Equal(t, 302, passed.Code())
	assert.Equal(t, "<"+phone.Target+">", testphone.Value(passed, "Contact"))
	assert.Equal(t, 200, voiceRedial(t, server, anonymous, target).Code(), "a second use is tested anew")
}

func TestVoiceCallerWhoseCarrierRefusesReferCallsAgain(t *testing.T) {
	t.Parallel()
	const from = "sip:+12025550142@example.net"
	server := rig.Serve(t, "sipscreen", "-unknown", "voice", "-voice-digits", "1")
	phone, ok := voiceCall(t, server, from)
	phone.Text.Send(testphone.MediaAddr(t, ok, "text"), rtp.Header{PayloadType: 99}, []byte(voiceRead(t, phone, 1)))
	phone.Expect("REFER", 501)
	phone.Expect("BYE", 200)
	assert.Contains(t, phone.Text.Written(), "Thank you.\nPlease call again.\n")
	assert.Equal(t, 302, voiceRedial(t, server, from, phone.Target).Code())
}

func TestVoiceFigure14EndsInBye(t *testing.T) {
	t.Parallel()
	server := rig.Serve(t, "sipscreen", "-unknown", "voice", "-voice-digits", "1")
	phone, _ := voiceCall(t, server, "sip:robot@example.net")
	for try := 1; try <= 2; try++ {
		wrong := voiceRead(t, phone, try)[0] ^ 1
		assert.Equal(t, 200, phone.Do("INFO", "Signal="+string(wrong)+"\r\n", "Content-Type: application/dtmf-relay"))
	}
	phone.Expect("BYE", 200)
	server.WaitFor("result=failed")
}
