package interop

import (
	"crypto/ecdsa"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// screeningServer starts sipscreen, and fails the test if it has warned of anything by the end.
func screeningServer(t *testing.T, args ...string) *rig.Server {
	testenv.Program(t, "sipp")
	s := rig.Serve(t, "sipscreen", append([]string{"-name", "Example Redress Desk", "-contact", "mailto:redress@example.net"}, args...)...)
	atStart := len(s.Output())
	t.Cleanup(func() { assert.NotRegexp(t, `WARN|ERROR`, s.Output()[atStart:]) })
	return s
}

func screeningScenario(name string) string {
	return "testdata/screen/" + name + ".xml"
}

// screeningCallee starts SIPp as the next hop, and returns it with its URI. On UDP the proxy
// retransmits until SIPp is there. On TCP it must be listening first.
func screeningCallee(t *testing.T, scenario, transport string) (callee *rig.SIPp, uri string) {
	callee = rig.StartSIPp(t, screeningScenario(scenario), "-t", transport[:1]+"1")
	if transport == "tcp" {
		callee.WaitUntil("its listener", func() bool {
			conn, err := net.Dial("tcp", callee.Addr)
			if err == nil {
				t.Cleanup(func() { _ = conn.Close() })
			}
			return err == nil
		})
	}
	return callee, "sip:" + callee.Addr + ";transport=" + transport
}

func TestSIPpGetsA608WhoseCardJoseVerifies(t *testing.T) {
	testenv.Program(t, "jose")
	s := screeningServer(t, "-block", rig.File(t, "block.txt", siptest.DefaultCaller))
	for _, transport := range []string{"u1", "t1"} {
		link, _, _ := strings.Cut(rig.RunSIPp(t, screeningScenario("rejected"), s.SIP, "-t", transport).Log(), ">")
		status, signed := screenGet(t, s.Client(), link)
		require.Equal(t, http.StatusOK, status)
		token, err := jwscard.ParseUnverified(signed)
		require.NoError(t, err)
		_, chain := screenGet(t, s.Client(), token.X5U)
		block, _ := pem.Decode([]byte(chain))
		require.NotNil(t, block)
		leaf, err := x509.ParseCertificate(block.Bytes)
		require.NoError(t, err)
		_, err = leaf.Verify(x509.VerifyOptions{Roots: s.Roots(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}})
		require.NoError(t, err)

		claims, err := joseVerify(t, signed, joseKey(t, leaf.PublicKey.(*ecdsa.PublicKey), nil))
		require.NoError(t, err)
		assert.Contains(t, claims, "Example Redress Desk")
		assert.Contains(t, claims, "redress@example.net")
	}
}

func TestSIPpGetsA603Plus(t *testing.T) {
	s := screeningServer(t, "-notice", "603", "-block", rig.File(t, "block.txt", "+1202*"))
	caller := rig.RunSIPp(t, screeningScenario("blocked"), s.SIP)
	assert.Contains(t, caller.Messages(), "SIP/2.0 603 Network Blocked")
	notice, err := blocked.ParseNotice(caller.Log())
	require.NoError(t, err)
	assert.Equal(t, "redress@example.net", notice.Email)
	require.NotEmpty(t, notice.ID)
	s.WaitFor(notice.ID)
}

func TestSIPpGetsA302(t *testing.T) {
	s := screeningServer(t, "-block", rig.File(t, "block.txt", "+1900*"))
	assert.Equal(t, "sip:+12025550101@example.com", rig.RunSIPp(t, screeningScenario("redirected"), s.SIP).Log())
}

func TestSIPpCallsThroughSipscreen(t *testing.T) {
	for _, call := range []struct{ name, caller, callee string }{
		{"whole", "caller", "callee"},
		{"cancelled", "canceller", "cancelled"},
	} {
		for _, hops := range [][2]string{{"udp", "udp"}, {"tcp", "udp"}, {"udp", "tcp"}} {
			t.Run(call.name+"/"+hops[0]+" to "+hops[1], func(t *testing.T) {
				callee, next := screeningCallee(t, call.callee, hops[1])
				s := screeningServer(t, "-next", next)
				rig.RunSIPp(t, screeningScenario(call.caller), s.SIP, "-t", hops[0][:1]+"1")
				callee.Succeeds()
			})
		}
	}
}

func TestSIPpGetsTheNextHops603PlusUnchanged(t *testing.T) {
	callee, next := screeningCallee(t, "blocker", "udp")
	caller := rig.RunSIPp(t, screeningScenario("blocked"), screeningServer(t, "-next", next).SIP)
	callee.Succeeds()
	assert.Contains(t, caller.Messages(), "SIP/2.0 603 Network Blocked")
	assert.Equal(t, `SIP;cause=603;text="v=analytics1;url=https://example.com/redress;id=a1B2";location=RLN`, caller.Log())
}

func TestSIPpsForgedToTagGets481(t *testing.T) {
	next := testphone.New(t)
	for _, args := range [][]string{nil, {"-next", "sip:" + next.Addr}} {
		s := screeningServer(t, append(args, "-block", rig.File(t, "block.txt", siptest.DefaultCaller))...)
		rig.RunSIPp(t, screeningScenario("forged"), s.SIP)
	}
	assert.Empty(t, next.Unread())
}
