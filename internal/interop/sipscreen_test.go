package interop

import (
	"crypto/tls"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

func screenCode(t *testing.T, s *rig.Server, caller string, options ...siptest.Option) int {
	t.Helper()
	return rig.Ask(t, s.SIP, "INVITE", append(options, siptest.From(caller))...).Code()
}

func screenGet(t *testing.T, client *http.Client, url string) (status int, body string) {
	t.Helper()
	res, err := client.Get(url)
	require.NoError(t, err)
	data, err := io.ReadAll(res.Body)
	require.NoError(t, err)
	require.NoError(t, res.Body.Close())
	return res.StatusCode, string(data)
}

// screenVerifier returns a caller's verifier that trusts a server's development CA.
func screenVerifier(t *testing.T, s *rig.Server) *jwscard.Verifier {
	t.Helper()
	source, err := fetch.New(fetch.Config{Allow: sipmsg.Networks{netip.MustParsePrefix("127.0.0.1/32")}, TLSRoots: s.Roots(), Timeout: rig.Patience})
	require.NoError(t, err)
	verifier, err := jwscard.NewVerifier(s.Roots(), jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Source: source}})
	require.NoError(t, err)
	return verifier
}

func TestSipscreenReloadsItsListsOnHangup(t *testing.T) {
	block, metrics := rig.File(t, "block.txt", "+1900*\n"), rig.FreeAddr(t)
	s := rig.Serve(t, "sipscreen", "-block", block, "-metrics", metrics)
	reload := func(content string, nth int) {
		require.NoError(t, os.WriteFile(block, []byte(content), 0o600))
		s.Signal(syscall.SIGHUP)
		s.WaitForCount("msg=reloaded", nth)
	}
	assert.Equal(t, 608, screenCode(t, s, "+19005550100"))
	assert.Equal(t, 302, screenCode(t, s, "+12025550166"))

	reload("+1 202 555 0166\n+1 202 555 0167\n", 1)
	assert.Equal(t, 302, screenCode(t, s, "+19005550100"))
	assert.Equal(t, 608, screenCode(t, s, "+12025550166"))

	reload("# nothing usable\nnonsense\n", 2)
	assert.Contains(t, s.Output(), "block.txt: malformed list: no row is usable: line 2")
	assert.Equal(t, 608, screenCode(t, s, "+12025550166"), "the old list stays")

	_, page := screenGet(t, http.DefaultClient, "http://"+metrics+"/metrics")
	assert.Regexp(t, `sipguard_decisions_total\{action="answer",code="608",proof="claimed",reason="[^"]+",rule="block-list"\} 3\n`, page)
	assert.Contains(t, page, "sipguard_block_list_entries 2\n")
	assert.Contains(t, page, "sipguard_reload_failures 1\n")
	status, _ := screenGet(t, http.DefaultClient, "http://"+metrics+"/healthz")
	assert.Equal(t, http.StatusOK, status)
	assert.NoError(t, s.Stop())
}

func TestSipscreenRejectsStrangersButNoEmergencyCall(t *testing.T) {
	s := rig.Serve(t, "sipscreen", "-unknown", "reject", "-allow", rig.File(t, "allow.txt", "+12025550111"),
		"-name", "Example Telecom", "-contact", "mailto:appeals@example.com", "-contact", "tel:+1-202-555-0199")
	assert.Equal(t, 302, screenCode(t, s, "+12025550111"))
	assert.Equal(t, 302, screenCode(t, s, "+12025550122", siptest.Target("sip:911@example.com")))
	assert.Equal(t, 200, rig.Ask(t, s.SIP, "OPTIONS", siptest.Target("sip:"+s.SIP)).Code())
	assert.Equal(t, 608, rig.Ask(t, s.SIP, "MESSAGE").Code())

	sos := rig.Ask(t, s.SIP, "INVITE", siptest.To("urn:service:sos"))
	assert.Equal(t, []string{"<urn:service:sos>"}, sos.Values("Contact"))

	outcome := screenVerifier(t, s).Explain(t.Context(), rig.Ask(t, s.SIP, "INVITE"))
	require.NoError(t, outcome.Err)
	assert.Equal(t, "Example Telecom", outcome.Card.Name)
	assert.Equal(t, []string{"appeals@example.com"}, outcome.Card.Emails)
	assert.Equal(t, []string{"+12025550199"}, outcome.Card.Tels)
	assert.Contains(t, s.Output(), "reference="+outcome.Link[strings.LastIndexByte(outcome.Link, '/')+1:], "the link finds the call in the log")
}

func TestSipscreenDryRunOnlyLogs(t *testing.T) {
	s := rig.Serve(t, "sipscreen", "-dry-run", "-block", rig.File(t, "block.txt", "+12025550166"))
	assert.Equal(t, 302, screenCode(t, s, "+12025550166"))
	assert.Contains(t, s.Output(), `rule=block-list action=pass reason="dry run"`)
}

func TestSipscreenBelievesSTIR(t *testing.T) {
	const friend = "+12025550111"
	ca := siptest.NewCA()
	carrier := ca.Signer("carrier.example.net")
	x5u := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(carrier.ChainPEM()) }))
	x5u.TLS = &tls.Config{Certificates: []tls.Certificate{ca.TLS("127.0.0.1")}}
	x5u.StartTLS()
	defer x5u.Close()
	roots := rig.File(t, "roots.pem", string(ca.PEM()))
	s := rig.Serve(t, "sipscreen", "-unknown", "reject", "-allow", rig.File(t, "allow.txt", friend), "-allow-verified",
		"-stir-roots", roots, "-fetch-roots", roots, "-fetch-allow", "127.0.0.1")

	signer, err := stir.NewSigner(carrier.Key, x5u.URL, stir.SignerConfig{Attestation: stir.Full})
	require.NoError(t, err)
	signed := siptest.Invite(siptest.From(friend))
	require.NoError(t, signer.Sign(signed))
	identity := siptest.Header("Identity", signed.Values("Identity")[0])

	assert.Equal(t, 302, screenCode(t, s, friend, identity))
	assert.Contains(t, s.Output(), "proof=signed")
	assert.Equal(t, 608, screenCode(t, s, friend), "a bare From is not enough")
	assert.Equal(t, 608, screenCode(t, s, friend, identity, siptest.To("+12025550133")), "nor a signature from another call")

	require.NoError(t, os.WriteFile(roots, siptest.NewCA().PEM(), 0o600))
	s.Signal(syscall.SIGHUP)
	s.WaitFor("msg=reloaded failures=0")
	assert.Equal(t, 608, screenCode(t, s, friend, identity), "nor a root that has left the file")
}

func TestSipscreenNamesWhatIsWrongWithItsFlags(t *testing.T) {
	for cause, args := range map[string][]string{
		"-unknown is \"maybe\"":             {"-unknown", "maybe"},
		"-notice":                           {"-notice", "404"},
		"-contact":                          {"-contact", "ftp://example.com"},
		"-trust":                            {"-trust", "trunk"},
		"-vipr-keys needs -tls":             {"-vipr-keys", "keys.txt"},
		"-https-key needs -https-cert":      {"-https-key", "key.pem"},
		"-allow: listfile: open absent.txt": {"-allow", "absent.txt"},
		"no country is set: give -country":  {"-block", rig.File(t, "block.txt", "number\n2025550142\n")},
		"did you mean GB?":                  {"-country", "UK"},
		"-public-url is":                    {"-public-url", "screen.example.com"},
		"-stir-roots":                       {"-stir-roots", rig.File(t, "roots.pem", "none")},
	} {
		p := rig.Start(t, rig.Build(t, "sipscreen"), append(args, "-sip", "127.0.0.1:0", "-https", "127.0.0.1:0")...)
		assert.Error(t, p.Wait(), cause)
		assert.Contains(t, p.Output(), cause)
	}
}

func TestSipscreenWarnsOfAFlagThatDoesNothing(t *testing.T) {
	s := rig.Serve(t, "sipscreen", "-questions", "absent.txt")
	assert.Contains(t, s.Output(), `msg="the flag has no effect" flag=-questions needs="-unknown challenge or voice"`)
	assert.Equal(t, 1, strings.Count(s.Output(), "no effect"))
}

func TestSipscreenLogsAFailingRedisOnlyThroughSlog(t *testing.T) {
	s := rig.Serve(t, "sipscreen", "-unknown", "challenge", "-redis", "redis://"+rig.FreeAddr(t), "-log-level", "debug")
	assert.Equal(t, 503, screenCode(t, s, "+12025550122"))
	s.WaitFor("level=DEBUG msg=go-redis")
	require.NoError(t, s.Stop())
	assert.NotRegexp(t, `(?m)^redis:`, s.Output())
}

func TestSipscreenEndsARingingCallWhenItStops(t *testing.T) {
	for _, transport := range []string{"udp", "tcp"} {
		t.Run(transport, func(t *testing.T) {
			caller, callee := testphone.New(t), testphone.New(t)
			s := rig.Serve(t, "sipscreen", "-next", "sip:"+callee.Addr+";transport="+transport)
			if transport == "tcp" {
				caller.Connect(s.SIP, nil)
			}
			caller.Send(s.SIP, caller.Request("INVITE"))
			invite := callee.Expect("INVITE")
			invite.Answer(180)
			caller.Expect("180 INVITE")

			require.NoError(t, s.Stop())
			assert.Equal(t, invite.Values("Via")[:1], callee.Expect("CANCEL").Values("Via"))
			caller.Expect("503 INVITE")
			assert.NotContains(t, s.Output(), "level=ERROR")
		})
	}
}

func TestRawudpRejectsWithALinkOfItsOwn(t *testing.T) {
	s := rig.Serve(t, "rawudp")
	verifier := screenVerifier(t, s)
	first, second := verifier.Explain(t.Context(), rig.Ask(t, s.SIP, "INVITE")), verifier.Explain(t.Context(), rig.Ask(t, s.SIP, "INVITE"))
	require.NoError(t, first.Err)
	assert.Equal(t, jwscard.KindRejected, first.Kind)
	assert.True(t, first.Verified)
	assert.NotEqual(t, first.Link, second.Link)

	assert.Equal(t, 405, rig.Ask(t, s.SIP, "OPTIONS").Code())
	assert.Equal(t, 481, rig.Ask(t, s.SIP, "INVITE", siptest.To("<sip:bob@example.com>;tag=1")).Code())
	assert.NoError(t, s.Stop())
}
