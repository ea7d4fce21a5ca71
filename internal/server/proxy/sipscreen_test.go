package proxy_test

import (
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

// A node is a real sipscreen with -metrics.
type node struct {
	*rig.Server
	t       *testing.T
	metrics string
}

func serve(t *testing.T, args ...string) node {
	metrics := rig.FreeAddr(t)
	return node{rig.Serve(t, "sipscreen", append(args, "-metrics", metrics)...), t, metrics}
}

// await returns once a page's status line or body has a line that starts with pattern.
func (n node) await(page, pattern string) {
	n.t.Helper()
	line := regexp.MustCompile("(?m)^" + pattern)
	n.WaitUntil("show "+pattern, func() bool {
		res, err := http.Get("http://" + n.metrics + page)
		require.NoError(n.t, err)
		body, err := io.ReadAll(res.Body)
		require.NoError(n.t, err)
		require.NoError(n.t, res.Body.Close())
		return line.MatchString(res.Status + "\n" + string(body))
	})
}

func TestSipscreenIsReadyWhileAPBXAnswers(t *testing.T) {
	t.Parallel()
	first, second, carrier := testphone.UDPOnly(t, rig.FreeAddr(t)), testphone.UDPOnly(t, rig.FreeAddr(t)), testphone.New(t)
	n := serve(t, "-next", "sip:"+first.Addr, "-next", "sip:"+second.Addr)
	assert.Contains(t, n.Output(), "the proxy is open to all")
	n.await("/readyz", "503")
	n.await("/healthz", "200")
	n.WaitForCount("next hop is down", 2)

	carrier.Send(n.SIP, carrier.Request("INVITE", large))
	first.Expect("INVITE").Answer(503)
	second.Expect("INVITE").Answer(200)
	carrier.Expect("200 INVITE")
	n.await("/readyz", "200")
	for _, line := range []string{
		`next_up\{next="sip:` + first.Addr + `"\} 0`, `next_up\{next="sip:` + second.Addr + `"\} 1`,
		"failovers_total 1$", "udp_fallbacks_total 2$", "dialogs 1$", "pending_requests 0$",
	} {
		n.await("/metrics", "sipguard_"+line)
	}
}

func TestSipscreenCountsWhatItsLimitsStop(t *testing.T) {
	t.Parallel()
	pbx, trunk, eager, stranger := testphone.New(t), testphone.At(t, "127.0.0.2:0"), testphone.At(t, "127.0.0.3:0"), testphone.At(t, "127.0.0.4:0")
	n := serve(t, "-next", "sip:"+pbx.Addr, "-trust", "127.0.0.2", "-admit", "127.0.0.3", "-rate", "1", "-max-pending", "1")
	assert.NotContains(t, n.Output(), "open to all")
	stranger.Send(n.SIP, stranger.Request("INVITE"))
	stranger.Expect("403 INVITE")
	stranger.SendBytes(n.SIP, []byte("this is not SIP\r\n\r\n"))

	ringing := trunk.Request("INVITE")
	trunk.Send(n.SIP, ringing)
	pbx.Expect("INVITE").Answer(180)
	trunk.Send(n.SIP, ringing)
	trunk.Send(n.SIP, trunk.Request("INVITE"))
	trunk.Expect("503 INVITE")
	for range 20 {
		eager.Send(n.SIP, eager.Request("INVITE"))
	}
	for _, line := range []string{
		"not_admitted_total 1$", "unreadable_messages_total 1$", "retransmissions_total 1$", "pending_requests 1$",
		"overloaded_total [1-9]", "bans_total 1$", "rate_limited_total [1-9]",
	} {
		n.await("/metrics", "sipguard_"+line)
	}

	for _, target := range []string{"sip:911@example.com", "tel:911", "tel:112;phone-context=+44", "urn:service:sos"} {
		eager.Send(n.SIP, eager.Request("INVITE", siptest.Target(target), large))
		invite := pbx.Expect("INVITE")
		for !strings.HasPrefix(invite.Wire, "INVITE "+target) { // a retransmission of an earlier call
			invite = pbx.Expect("INVITE")
		}
		invite.Answer(180)
	}
}
