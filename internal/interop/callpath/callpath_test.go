// Package callpath tries sipscreen's call path against SIPp, Kamailio and a second sipscreen.
package callpath

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
	"github.com/sipguard/sipguard/vipr"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

const caller, callee = "+12025550100", "+12025550101"

func TestSignedCallToAUDPOnlyPBXOutlivesAKill(t *testing.T) {
	ca := siptest.NewCA()
	carrier, roots := ca.Signer("carrier.example.net"), rig.File(t, "roots.pem", string(ca.PEM()))
	x5u := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(carrier.ChainPEM()) }))
	x5u.TLS = &tls.Config{Certificates: []tls.Certificate{ca.TLS("127.0.0.1")}}
	x5u.StartTLS()
	defer x5u.Close()
	signer, err := stir.NewSigner(carrier.Key, x5u.URL, stir.SignerConfig{Attestation: stir.Full})
	require.NoError(t, err)

	for _, ender := range []string{"trunk", "pbx"} {
		t.Run(ender+" hangs up", func(t *testing.T) {
			rig.Build(t, "sipscreen") // before SIPp's time begins to run
			ends := map[string][]string{ender: {"-set", "hangs_up", "1"}}
			pbx := rig.StartSIPp(t, "testdata/pbx.xml", append(ends["pbx"], "-aa")...)
			s := rig.Serve(t, "sipscreen", "-next", "sip:"+pbx.Addr, "-stir-roots", roots, "-fetch-roots", roots, "-fetch-allow", "127.0.0.1")
			signed := siptest.Invite(siptest.From(caller), siptest.To(callee))
			require.NoError(t, signer.Sign(signed))
			trunk := rig.StartSIPp(t, "testdata/trunk.xml", append(ends["trunk"], s.SIP, "-cid_str", "signed",
				"-key", "identity", signed.Values("Identity")[0], "-key", "padding", strings.Repeat("00", 600))...)
			pbx.WaitUntil("get the ACK", func() bool { return strings.Contains(pbx.Messages(), "\nACK sip:") })
			assert.Contains(t, s.Output(), "proof=signed")
			assert.Regexp(t, `UDP message sent \(2\d\d\d bytes`, trunk.Messages())

			s.Kill()
			s.Restart()
			cue := testphone.New(t)
			cue.Send(trunk.Addr, cue.Request("INFO", siptest.Header("Call-ID", "signed")))
			trunk.Succeeds()
			pbx.Succeeds()
		})
	}
}

func TestKamailioAsksBy302AsTheManualSays(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "pbx.md"))
	require.NoError(t, err)
	_, script, _ := strings.Cut(string(page), "```\nlisten=")
	script, _, _ = strings.Cut("listen="+script, "```")

	phone, pbx, addr := testphone.New(t), testphone.New(t), rig.FreeAddr(t)
	s := rig.Serve(t, "sipscreen", "-redirect", "sip:"+pbx.Addr, "-block", rig.File(t, "block.txt", "+12025550142"))
	script = "children=1\ndisable_tcp=yes\nauto_aliases=no\ndns=no\nrev_dns=no\n" +
		strings.NewReplacer("192.0.2.2:5060", addr, "192.0.2.5:5060", s.SIP, "192.0.2.10:5060", pbx.Addr).Replace(script)
	kamailio := rig.Start(t, testenv.Program(t, "kamailio"), "-DD", "-E", "-f", rig.File(t, "kamailio.cfg", script), "-Y", t.TempDir())
	blocked := phone.Request("INVITE", siptest.From("+12025550142"))
	kamailio.WaitUntil("answer", func() bool {
		phone.Send(addr, blocked)
		return len(phone.Unread()) > 0
	})
	assert.Contains(t, phone.Expect("608 INVITE").Value("Call-Info"), ";purpose=jwscard")

	phone.Send(addr, phone.Request("INVITE", siptest.To(callee)))
	invite := pbx.Expect("INVITE")
	assert.Contains(t, invite.Request().RequestURI(), callee+"@"+pbx.Addr)
	invite.Answer(200)
	phone.Expect("200 INVITE")

	s.Kill()
	phone.Send(addr, phone.Request("MESSAGE"))
	pbx.Expect("MESSAGE")
}

func TestTwoNodesCarryATicketedCall(t *testing.T) {
	ca, keyFile, border := siptest.NewCA(), filepath.Join(t.TempDir(), "keys.txt"), rig.FreeAddr(t)
	keys, err := vipr.NewKeyring(vipr.KeyringConfig{})
	require.NoError(t, err)
	require.NoError(t, keys.Save(keyFile))
	roots := rig.File(t, "roots.pem", string(ca.PEM()))
	certificate := func(domain string) string {
		signer := ca.Signer(domain)
		return rig.File(t, "tls.pem", string(signer.ChainPEM())+string(signer.KeyPEM()))
	}
	ourPBX, theirPBX, carrier := testphone.New(t), testphone.New(t), testphone.New(t)
	theirs := rig.ServeAdmin(t, "-next", "sip:"+theirPBX.Addr, "-unknown", "reject",
		"-tls", border, "-tls-cert", certificate("example.net"), "-tls-clients", roots, "-vipr-keys", keyFile)
	issued := rig.Answer[struct{ Ticket, ID string }](theirs, "POST", "/v1/tickets",
		`{"number":"`+callee+`","granted_to":"example.com","granting_domain":"example.net"}`)
	ours := rig.Serve(t, "sipscreen", "-next", "sip:"+ourPBX.Addr, "-outbound", "sip:"+carrier.Addr, "-country", "US",
		"-vipr-routes", rig.File(t, "routes.txt", fmt.Sprintf("vipr-routes 1\n%s example.net %s\n", callee, issued.Ticket)),
		"-vipr-peer", "example.net="+border, "-tls-cert", certificate("example.com"), "-tls-roots", roots)
	dial := func(number string, reached *testphone.Phone) *testphone.Message {
		sent := ourPBX.Request("INVITE", siptest.Target("sip:"+number+"@carrier.example"))
		ourPBX.Send(ours.SIP, sent)
		for { // past any retransmission of an earlier call
			if invite := reached.Expect("INVITE"); invite.Value("Call-ID") == testphone.Value(sent, "Call-ID") {
				return invite
			}
		}
	}

	invite := dial("2025550101", theirPBX)
	invite.Answer(200)
	ok := ourPBX.Expect("200 INVITE")
	assert.Contains(t, theirs.Output(), "rule=ticket")
	theirPBX.Send(theirs.SIP, theirPBX.Request("BYE", siptest.Header("Route", invite.Value("Record-Route")),
		siptest.Header("From", ok.Value("To")), siptest.Header("To", ok.Value("From")), siptest.Header("Call-ID", ok.Value("Call-ID"))))
	ourPBX.Expect("BYE").Answer(200)
	theirPBX.Expect("200 BYE")

	require.Equal(t, http.StatusNoContent, theirs.API("DELETE", "/v1/tickets/"+issued.ID, "").Status)
	for _, number := range []string{"2025550199", "2025550101"} {
		invite = dial(number, carrier)
		assert.Equal(t, "sip:"+number+"@carrier.example", invite.Request().RequestURI())
		assert.Empty(t, invite.Value(vipr.HeaderName))
		invite.Answer(486)
		carrier.Expect("ACK")
	}
}
