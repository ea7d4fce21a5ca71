package voice_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// twoNodes starts a test agent with more flags, and a node in front of pbx that redirects to it.
func twoNodes(t *testing.T, pbx *testphone.Phone, flags ...string) (front, agent *rig.Server) {
	agent = rig.Serve(t, "sipscreen", append(flags, "-unknown", "voice")...)
	keys, err := os.ReadFile(filepath.Join(agent.State, "seal-keys.txt"))
	require.NoError(t, err)
	state := filepath.Dir(rig.File(t, "seal-keys.txt", string(keys)))
	return rig.Serve(t, "sipscreen", "-unknown", "voice", "-voice-agent", "sip:"+agent.SIP, "-next", "sip:"+pbx.Addr, "-state", state), agent
}

func movedTo(t *testing.T, res sipmsg.Response) string {
	t.Helper()
	require.Equal(t, 302, res.Code())
	return strings.Trim(testphone.Value(res, "Contact"), "<>")
}

func TestAgentSendsTheUntestableToTheCalleeAndNotToItself(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"pass", "label", "divert", "label -next", "divert -next"} {
		t.Run(name, func(t *testing.T) {
			pbx := testphone.UDPOnly(t, "127.0.0.1:0")
			choice, _, proxies := strings.Cut(name, " ")
			flags := []string{"-untestable", choice, "-divert", "sip:desk@" + pbx.Addr}
			if proxies {
				flags = append(flags, "-next", "sip:"+pbx.Addr)
			}
			front, agent := twoNodes(t, pbx, flags...)
			callee := "sip:bob@" + front.SIP
			call := func(server, target string) *testphone.Call {
				phone := testphone.Dial(t, "udp", server)
				phone.Target = target
				phone.Send("INVITE", phone.SDP("m=audio AUDIO RTP/AVP 18"))
				return phone
			}
			phone := call(agent.SIP, movedTo(t, call(front.SIP, callee).Final("INVITE")))
			if proxies {
				invite := pbx.Expect("INVITE")
				assert.Contains(t, invite.Value("From"), "Spam?")
				assert.Contains(t, invite.Request().RequestURI()+invite.Value("Diversion"), callee)
				return
			}

			moved := phone.Final("INVITE")
			way, headers, _ := strings.Cut(movedTo(t, moved), "?")
			assert.Equal(t, choice != "pass", strings.Contains(headers, "Spam"))
			if choice == "divert" {
				assert.Equal(t, "sip:desk@"+pbx.Addr, way)
				assert.Contains(t, testphone.Value(moved, "Diversion"), "<"+callee+">")
				return
			}
			require.Contains(t, way, callee+";captcha-pass=")
			call(front.SIP, way)
			assert.Equal(t, callee, pbx.Expect("INVITE").Request().RequestURI())
			for _, target := range []string{way, callee} {
				assert.Contains(t, movedTo(t, call(front.SIP, target).Final("INVITE")), agent.SIP, "it is spent, and earned no trust")
			}
		})
	}
}

func TestAgentJoinsACallerToTheCalleeAsFirstDialled(t *testing.T) {
	t.Parallel()
	pbx := testphone.UDPOnly(t, "127.0.0.1:0")
	front, agent := twoNodes(t, pbx, "-next", "sip:"+pbx.Addr)
	const callee = "sip:bob@example.com;line=abc"
	there := movedTo(t, rig.Ask(t, front.SIP, "INVITE", siptest.Target(callee), siptest.Header("From", strings.TrimPrefix(withheld, "From: "))))
	caller, ok := testphone.PlaceTo(t, agent.SIP, there, audioAndText, withheld, "Allow: INVITE, ACK, BYE")
	pass(t, caller, ok)
	assert.Equal(t, callee, pbx.Expect("INVITE").Request().RequestURI())
}
