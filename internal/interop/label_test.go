package interop

import (
	"encoding/json"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestBaresipShowsTheLabel(t *testing.T) {
	t.Parallel()
	program := testenv.Program(t, "baresip")
	if !baresipIsolated(t) {
		return
	}
	home, listen, control := t.TempDir(), rig.FreeAddr(t), rig.FreeAddr(t)
	for name, content := range map[string]string{
		"accounts": "<sip:bob@127.0.0.1>;regint=0\n",
		"config": strings.Join([]string{
			"net_interface 127.0.0.1", "sip_listen " + listen, "ctrl_tcp_listen " + control, "module_path /usr/lib/baresip/modules",
			"module g711.so", "module_tmp account.so", "module_app ctrl_tcp.so", "",
		}, "\n"),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(home, name), []byte(content), 0o600))
	}
	phone := rig.Start(t, program, "-4", "-f", home)
	var conn net.Conn
	phone.WaitUntil("baresip takes commands", func() bool {
		conn, _ = net.Dial("tcp", control)
		return conn != nil
	})
	defer func() { _ = conn.Close() }()

	screen := rig.Serve(t, "sipscreen", "-unknown", "label", "-next", "sip:"+listen)
	caller := testphone.New(t)
	const offer = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 9000 RTP/AVP 0\r\n"
	caller.Send(screen.SIP, caller.Request("INVITE", siptest.Target("sip:bob@"+listen), siptest.Body("application/sdp", []byte(offer)),
		siptest.Header("From", `"Prize \" <sip:bank@example.com>" <sip:+13035550142@example.com>;tag=1`)))

	// Its control socket gives each event as a user interface would show it.
	require.NoError(t, conn.SetReadDeadline(time.Now().Add(rig.Patience)))
	incoming := regexp.MustCompile(`\{[^{}]*CALL_INCOMING[^{}]*\}`)
	var events []byte
	for buf := make([]byte, 4096); !incoming.Match(events); {
		n, err := conn.Read(buf)
		require.NoError(t, err, "%s\n%s", events, phone.Output())
		events = append(events, buf[:n]...)
	}
	var shown struct{ PeerURI, PeerDisplayName string }
	require.NoError(t, json.Unmarshal(incoming.Find(events), &shown))
	assert.Equal(t, "sip:+13035550142@example.com", shown.PeerURI)
	assert.Equal(t, "Spam? Prize sip:bank@example.com", shown.PeerDisplayName)
}
