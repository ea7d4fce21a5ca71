package stirflags_test

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"net/http/httptest"
	"os"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

// A network is a carrier, its authority and a policy administrator, with their web server.
type network struct {
	t             *testing.T
	ca            *siptest.CA
	carrier, crls siptest.Signer
	crl           atomic.Value
	url, roots    string
}

func newNetwork(t *testing.T) *network {
	ca := siptest.NewCA()
	n := &network{t: t, ca: ca, carrier: ca.Signer(), crls: rig.CRLSigner(siptest.NewCA()), roots: rig.File(t, "roots.pem", string(ca.PEM()))}
	n.crl.Store(rig.CRL(t, n.crls, time.Now().AddDate(0, 0, -2), x509.RevocationList{}))
	mux := http.NewServeMux()
	mux.HandleFunc("/chain.pem", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(n.carrier.ChainPEM()) })
	mux.HandleFunc("/crl", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(n.crl.Load().([]byte)) })
	server := httptest.NewUnstartedServer(mux)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{ca.TLS("127.0.0.1")}}
	server.StartTLS()
	t.Cleanup(server.Close)
	n.url = server.URL
	return n
}

func (n *network) serve(args ...string) *rig.Server {
	return rig.Serve(n.t, "sipscreen", append(args, "-country", "US", "-stir-roots", n.roots,
		"-fetch-roots", rig.File(n.t, "web.pem", string(n.ca.PEM())), "-fetch-allow", "127.0.0.1")...)
}

// call returns a signed call that was forwarded once, as a trunk with ten-digit numbers delivers it.
func (n *network) call() []siptest.Option {
	signer, err := stir.NewSigner(n.carrier.Key, n.url+"/chain.pem", stir.SignerConfig{Attestation: stir.Full})
	require.NoError(n.t, err)
	req := siptest.Invite(siptest.Target("tel:+12025550102"))
	require.NoError(n.t, signer.Sign(req))
	require.NoError(n.t, signer.SignDiversion(req, sipmsg.MustParseIdentity(siptest.DefaultCallee)))
	values := req.Values("Identity")
	return []siptest.Option{siptest.From("sip:2025550100@example.net"), siptest.To("sip:2025550102@example.com"), siptest.Header("Identity", values[0]+","+values[1])}
}

func TestSipscreenStopsBelievingARevokedCertificateWithoutARestart(t *testing.T) {
	for _, place := range []string{"a file", "a URL"} {
		t.Run(place, func(t *testing.T) {
			t.Parallel()
			n := newNetwork(t)
			file := rig.File(t, "crl.pem", string(n.crl.Load().([]byte)))
			s := n.serve("-unknown", "reject", "-allow", rig.File(t, "allow.txt", siptest.DefaultCaller), "-allow-verified", "-stir-crl-refresh", "1s",
				"-stir-crl", map[string]string{"a file": file, "a URL": n.url + "/crl"}[place], "-stir-crl-signer", rig.File(t, "signer.pem", string(n.crls.ChainPEM())))
			s.WaitFor("a revocation list is stale")
			assert.Equal(t, 302, rig.Ask(t, s.SIP, "INVITE", n.call()...).Code())

			revoking := rig.CRL(t, n.crls, time.Now(), x509.RevocationList{RevokedCertificateEntries: []x509.RevocationListEntry{rig.Revoked(t, n.carrier.Chain[0])}})
			n.crl.Store(revoking)
			require.NoError(t, os.WriteFile(file, revoking, 0o600))
			s.WaitFor("revoked=1")
			assert.Equal(t, 608, rig.Ask(t, s.SIP, "INVITE", n.call()...).Code())
		})
	}
}

func TestSipscreenTellsThePBXItsVerdictUnderTheRootsOfTheMoment(t *testing.T) {
	n, pbx, trunk := newNetwork(t), testphone.New(t), testphone.New(t)
	s := n.serve("-verstat", "-next", "sip:"+pbx.Addr)
	seen := map[string]bool{}
	fromAtPBX := func(options ...siptest.Option) string {
		req := trunk.Request("INVITE", append(options, siptest.Header("Attestation-Info", "A"))...)
		trunk.Send(s.SIP, req)
		for {
			got := pbx.Expect("INVITE")
			if got.Answer(486); !seen[got.Value("Call-ID")] {
				seen[got.Value("Call-ID")] = true
				assert.Empty(t, got.Values("Attestation-Info"))
				return got.Value("From")
			}
		}
	}
	assert.Contains(t, fromAtPBX(n.call()...), "<sip:2025550100@example.net;verstat=TN-Validation-Passed>;tag=")
	assert.Contains(t, fromAtPBX(siptest.From("<sip:2025550100;verstat=TN-Validation-Passed@example.net>")), "<sip:2025550100@example.net;verstat=No-TN-Validation>;tag=")

	require.NoError(t, os.WriteFile(n.roots, siptest.NewCA().PEM(), 0o600))
	s.Signal(syscall.SIGHUP)
	s.WaitFor("msg=reloaded")
	assert.Contains(t, fromAtPBX(n.call()...), "verstat=TN-Validation-Failed")
}
